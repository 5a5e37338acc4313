"""Tolls to flows: the cvxpy QP, the compiled solver and the equilibrium."""
