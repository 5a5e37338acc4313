"""Improves an archive's front, without congestion. docs/refinement.md describes the method."""

from roadtoll.policy.refine.rounds import refine

__all__ = ["refine"]
