"""Beckmann's convex program, whose minimum is the equilibrium of linear classes."""

import warnings

import numpy as np

from roadtoll._types import Floats
from roadtoll.errors import SolverError
from roadtoll.flow.arrays import FlowModel
from roadtoll.flow.constraints import incidence_matrix
from roadtoll.followers.equilibrium.delays import delay_curves


def has_potential(model: FlowModel) -> bool:
    """Whether the program applies: every class is linear and gives time a value."""
    classes = model.classes
    return bool(not classes.quadratic.any() and classes.value_of_time.all())


def beckmann_objective(model: FlowModel, prices: Floats, volumes: Floats) -> float:
    """The integral of each edge's time over its load, plus the money spent, as time."""
    curves, load = delay_curves(model), model.classes.car_equivalents @ volumes
    integral = load * (curves.free_time + curves.delay(load) / (curves.power + 1))
    return float(integral.sum() + (_money_as_time(model, prices) * volumes).sum())


def solve_beckmann(model: FlowModel, prices: Floats) -> Floats:
    """The volumes (classes × edges) that minimise the objective, by cvxpy and Clarabel."""
    import cvxpy as cp

    followers, classes, curves = model.followers, model.classes, delay_curves(model)
    unit = float(followers.trips.sum())  # the solver sees shares of all trips
    edges = np.arange(len(model.time))
    incidence = incidence_matrix(model, edges)
    constraints, volumes = [], []
    for kind in range(len(classes)):
        own = np.flatnonzero(followers.user_class == kind)
        if not len(own):
            volumes.append(cp.Constant(np.zeros(len(edges))))
            continue
        origins, column = np.unique(followers.origin[own], return_inverse=True)
        supply = np.zeros((model.vertex_count, len(origins)))
        np.add.at(supply, (followers.origin[own], column), followers.trips[own] / unit)
        np.add.at(supply, (followers.destination[own], column), -followers.trips[own] / unit)
        usable = np.flatnonzero(classes.usable[kind])
        flow = cp.Variable((len(usable), len(origins)), nonneg=True)
        constraints += [incidence[:, usable] @ flow == supply, flow <= 1]
        volumes.append(np.eye(len(edges))[:, usable] @ cp.sum(flow, axis=1))
    volume = cp.vstack(volumes)
    load = classes.car_equivalents @ volume
    total = curves.free_time @ load + cp.sum(cp.multiply(_money_as_time(model, prices), volume))
    if len(slowing := np.flatnonzero(curves.full_delay)):
        fill, power = unit * curves.per_capacity[slowing], curves.power[slowing] + 1
        ratio, raised = cp.multiply(fill, load[slowing]), cp.Variable(len(slowing))
        constraints.append(cp.PowCone3D(raised, np.ones(len(slowing)), ratio, 1 / power))
        total += (curves.full_delay[slowing] / (fill * power)) @ raised
    problem = cp.Problem(cp.Minimize(total / (curves.free_time.mean() or 1.0)), constraints)
    try:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Solution may be inaccurate")
            problem.solve(solver=cp.CLARABEL)
    except cp.SolverError as error:
        raise SolverError("cvxpy's solver Clarabel failed on the Beckmann program.") from error
    if problem.status != cp.OPTIMAL:
        raise SolverError(f"Clarabel ended the Beckmann program as {problem.status!r}.")
    return np.asarray(unit * np.maximum(volume.value, 0.0), dtype=float)


def _money_as_time(model: FlowModel, prices: Floats) -> Floats:
    classes = model.classes
    weights = classes.car_equivalents / classes.value_of_time
    return np.array([weight * model.money(kind, prices) for kind, weight in enumerate(weights)])
