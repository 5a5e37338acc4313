"""Policies that toll every candidate, from which backward elimination begins."""

import warnings

import numpy as np

from roadtoll._types import Floats
from roadtoll.errors import RoadtollWarning
from roadtoll.evaluation.welfare_optimum import welfare_optimum
from roadtoll.model.scenario import quantities_in_use
from roadtoll.search.leader import Leader
from roadtoll.search.refine.congested.starts import marginal_cost_prices, nearest_prices
from roadtoll.search.sites.parameters import SITES


def dense_starts(leader: Leader, first_prices: Floats) -> Floats:
    """The first-best tolls where the study aims at what they optimise, and then random ones."""
    aims, starts = {each.name for each in quantities_in_use(leader.scenario)}, []
    if "travel_time" in aims and not leader.solver.exact:
        starts.append(marginal_cost_prices(leader))
    if "welfare" in aims:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", RoadtollWarning)  # A start need not be exact.
            best = welfare_optimum(leader.scenario, gap=leader.search_gap)
        padded = leader.model.network.padded
        of_edges = (padded(np.array(list(each.values()))) for each in (best.flows, best.tolls))
        starts.append(nearest_prices(leader, *of_edges))
    shape = SITES.starts_with_all - len(starts), len(first_prices)
    return np.array([*starts, *leader.rng.uniform(0, SITES.reach, shape) * first_prices])
