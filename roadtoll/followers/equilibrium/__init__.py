"""Multi-class user equilibrium with BPR delays, by column generation over routes."""

from roadtoll.followers.equilibrium.solver import EquilibriumSolver

__all__ = ["EquilibriumSolver"]
