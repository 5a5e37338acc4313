"""Refinement under congestion: descents along gradients taken through the equilibrium."""

from roadtoll.policy.descent.plan import refine_congested

__all__ = ["refine_congested"]
