"""The compiled follower: exact, without congestion."""

from roadtoll.followers.compiled.solver import CompiledSolver

__all__ = ["CompiledSolver"]
