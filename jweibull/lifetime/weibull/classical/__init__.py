"""Estimators of the shape that are not likelihoods, and the textbook solvers."""
