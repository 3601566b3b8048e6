"""Corrections of the likelihood and of the MLE, for any model."""
