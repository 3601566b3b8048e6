"""The accounting: every row and column is used, plainly of no account, or asked about.

- `rows` leaves a row out only where it is plainly no unit. It runs before columns get their roles.
- `columns` then leaves a column out only where no ordinary reading of it would change the answer.
- `run_outs` takes every unit for a failure only where the times do not suggest otherwise.

Each goes by the numbers as well as the words, and raises a `Question` when in doubt.
"""
