"""Reading users' files as they are.

`reading.read` opens a file as a table (`opening`), and `interpreting` takes it through the other
steps: `finding` gives the columns roles, `observing` makes observations of them, and `accounting`
sees that no row or column is left out that could matter. Any step may stop to ask (`questions`).
"""
