"""Solver steps, small linear algebra, quadrature and random numbers. No statistics.

Solvers never raise. One whose `skip` is true takes no steps, so that it cannot hold up a batch.
"""
