"""What is seen of the units on test: censoring, its expectations, and drawing samples."""
