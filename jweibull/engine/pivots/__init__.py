"""The pivots behind intervals and tests, for any model."""
