"""The fewest sites that give a policy's own flows (Hearn and Ramana 1998).

Many prices p lead to the same equilibrium. With the volumes v, the trips T and each edge's cost c
to a class before tolls, they are those for which some potentials π, one set for each origin and
class, satisfy

    π_head − π_tail ≤ c_e + m (M p)_e            on every arc along an edge e
    Σ v_e (c_e + m (M p)_e) ≤ (1 + ε) Σ_k T_k π_k     π_k is the potential at follower k's end

M is the matrix of tolls, m the class's multiplier and ε a tolerance. Where trips respond, π_k must
also stay at the follower's cost, or for one who makes no trips, high enough to keep it so. A
mixed-integer program finds the fewest prices above 0. It holds for `Linear` drivers.
"""

import numpy as np
from scipy import optimize, sparse

from roadtoll._types import Floats, Ints
from roadtoll.flow.model import FlowModel
from roadtoll.flow.responses import RATE, cost_at_share
from roadtoll.followers.assignment import Assignment
from roadtoll.search.sites.candidates import Candidates
from roadtoll.search.sites.parameters import SITES


def has_small_toll_set(model: FlowModel) -> bool:
    """Whether the program applies, and is small enough to solve."""
    sources = len(_sources(model)[0])
    return not model.classes.quadratic.any() and sources * len(model.arcs) <= SITES.toll_set_rows


def fewest_sites(assignment: Assignment, candidates: Candidates, seconds: float) -> Floats | None:
    """A policy with about the same flows and the fewest sites, unless none is found."""
    model, sites, bounds = assignment.model, candidates.sites, candidates.bounds
    tolls, classes, arcs = model.tolls.matrix, model.classes, model.arcs
    sources, source_of = _sources(model)
    costs = np.outer(classes.cost_factor, model.cost)
    costs += np.outer(classes.value_of_time, assignment.edge_time)
    # The variables are the prices, the potentials, and for each site whether it is on.
    picks, potentials = (
        sparse.eye_array(arcs.vertex_count, format="csr"),
        len(sources) * arcs.vertex_count,
    )
    ends = source_of * arcs.vertex_count + model.followers.destination
    used = [(kind, arcs.along(classes.usable[kind])) for _, kind in sources]
    along_arcs = [
        sparse.vstack([-classes.toll_multiplier[kind] * tolls[arcs.edge[at]] for kind, at in used]),
        sparse.block_diag([picks[arcs.head[at]] - picks[arcs.tail[at]] for _, at in used]),
        None,
    ]
    worth = (1 + SITES.toll_set_tolerance) * np.bincount(ends, assignment.trips, potentials)
    paid = classes.toll_multiplier @ assignment.class_volumes @ tolls
    price_of = sparse.eye_array(len(model.tolls), format="csr")[sites]
    rows = sparse.block_array(
        [
            along_arcs,
            [sparse.csr_array(paid[None]), sparse.csr_array(-worth[None]), None],
            [price_of, None, sparse.diags_array(-bounds.upper[sites])],
            [-price_of, None, sparse.diags_array(bounds.least_on[sites])],
        ]
    )
    limits = np.concatenate(
        [
            *(costs[kind, arcs.edge[at]] for kind, at in used),
            [-(assignment.class_volumes * costs).sum()],
            np.zeros(2 * len(sites)),
        ]
    )
    low, high = np.zeros(potentials), np.full(potentials, np.inf)
    high[np.arange(len(sources)) * arcs.vertex_count + sources[:, 0]] = 0.0
    if len(curves := assignment.curves):
        responds, drives = curves[:, RATE] > 0, assignment.trips > 0
        cost = np.where(drives, assignment.generalised_costs, cost_at_share(curves, 1e-9))
        low[ends[responds]] = (1 - SITES.toll_set_tolerance) * cost[responds]
        high[ends[responds & drives]] = (1 + SITES.toll_set_tolerance) * cost[responds & drives]
    is_switch = np.arange(rows.shape[1]) >= rows.shape[1] - len(sites)
    found = optimize.milp(
        is_switch.astype(float),
        integrality=is_switch,
        bounds=optimize.Bounds(
            np.concatenate((bounds.lower, low, np.zeros(len(sites)))),
            np.concatenate((bounds.upper, high, np.ones(len(sites)))),
        ),
        constraints=optimize.LinearConstraint(rows, ub=limits),
        options={"node_limit": SITES.toll_set_nodes, "time_limit": max(seconds, 0.0)},
    )
    if found.x is None:
        return None
    policy = candidates.when_on.repair(found.x[: len(bounds.lower)])
    policy[np.setdiff1d(np.flatnonzero(bounds.lower == 0), sites[found.x[is_switch] > 0.5])] = 0.0
    return policy


def _sources(model: FlowModel) -> tuple[Ints, Ints]:
    """Each distinct pair of an origin and a class, and each follower's place among them."""
    pairs = np.column_stack((model.followers.origin, model.followers.user_class))
    sources, source_of = np.unique(pairs, axis=0, return_inverse=True)
    return sources, source_of.ravel()
