"""How hard a run works by default.

These are estimates from a model's size, never measurements, so that one seed gives one front on
any machine. They are in seconds of one ordinary core.
"""

import numpy as np

from roadtoll.flow.arrays import FlowModel
from roadtoll.followers.protocol import FollowerSolver

_MOST_EVALUATIONS, _LEAST_EVALUATIONS = 20_000, 300
_SOLVES_PER_EVALUATION = {"mbleaq": 0.35, "nested": 1.0}
_MANY_FOLLOWERS = 20_000


def qp_seconds(model: FlowModel) -> float:
    """One follower's QP."""
    edges = len(model.tail)
    return 2.5e-3 + 7e-6 * edges * (1 + edges / 100_000)


def solve_seconds(solver: FollowerSolver, kind: str) -> float:
    """All followers at one toll vector."""
    model = solver.model
    if kind == "cvxpy":
        return qp_seconds(model) * len(model.followers)
    if model.delays is None:
        return 3e-8 * int(getattr(solver, "arc_visits", 0)) + 1e-5
    trees = len(np.unique(model.followers.origin)) * len(model.classes)
    return 2e-7 * trees * len(model.tail) + 2e-6 * len(model.followers) + 2e-3


def default_evaluations(solver: FollowerSolver, kind: str, algorithm: str) -> int:
    """As many as a minute or two of solving pays for."""
    seconds = 60.0 if solver.model.delays is None else 120.0
    affordable = seconds / solve_seconds(solver, kind) / _SOLVES_PER_EVALUATION[algorithm]
    return int(np.clip(round(affordable, -2), _LEAST_EVALUATIONS, _MOST_EVALUATIONS))


def gaps(model: FlowModel) -> tuple[float, float]:
    """The relative gaps to which equilibria are solved: in the search, and for the report."""
    return (1e-5, 1e-8) if len(model.followers) > _MANY_FOLLOWERS else (1e-6, 1e-9)
