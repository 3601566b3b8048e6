"""The published studies, their data sets and their printed figures."""
