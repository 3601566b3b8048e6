"""Samples of lifetimes, as the user gives them and as programs take them."""
