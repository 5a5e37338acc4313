"""Backward elimination: all candidates are priced, and then removed one by one.

Some sites gain only together, and adding one at a time never finds them. The work grows with the
square of the candidates, so this is for studies with few.
"""

import warnings

import numpy as np

from roadtoll._types import Floats
from roadtoll.errors import RoadtollWarning
from roadtoll.evaluation.welfare_optimum import welfare_optimum
from roadtoll.model.scenario import quantities_in_use
from roadtoll.search.refine.congested.starts import marginal_cost_prices, nearest_prices
from roadtoll.search.sites.candidates import Selection
from roadtoll.search.sites.parameters import SITES
from roadtoll.search.sites.steps import UNKNOWN, Steps
from roadtoll.search.sites.toll_set import fewest_sites, has_small_toll_set


def eliminate(steps: Steps) -> None:
    """Work down from several starts, for as long as a share of the budget pays for that."""
    candidates, count = steps.candidates, len(steps.candidates.sites)
    usual = steps.repricing_solves(count)
    spare = steps.solves_left - SITES.share_for_elimination * steps.solves_in_all
    solves_for_a_start = count * (count + SITES.removals_repriced * usual) / 2
    if candidates.most < 2 or steps.solves_left - solves_for_a_start < spare:
        return
    starts = [candidates.selection(candidates.when_on.repair(p), UNKNOWN) for p in _starts(steps)]
    for _ in range(SITES.rounds_with_all):
        starts = steps.reprice(starts, 2 * usual)
    for start in starts:
        found = _with_fewest_sites(steps, start)
        while found and (size := len(found[0].sites)) > 1 and steps.solves_left > spare:
            found = steps.remove(found[0], size + 2 * steps.repricing_solves(size))


def _with_fewest_sites(steps: Steps, start: Selection) -> list[Selection]:
    """The selection with the fewest sites that gives the same flows, where a program finds it."""
    leader, candidates = steps.leader, steps.candidates
    if not (steps.has_gradients and has_small_toll_set(leader.model)):
        return [start]
    leader.budget.count(solves=1)
    solved = leader.solver.assign(candidates.policy(start), steps.goal.gap)
    if (policy := fewest_sites(solved, candidates, steps.deadline.seconds_left)) is None:
        return [start]
    fewest = candidates.selection(policy, UNKNOWN)
    solves = 2 * steps.repricing_solves(len(fewest.prices))
    return steps.reprice([fewest], solves) if fewest.sites else []


def _starts(steps: Steps) -> list[Floats]:
    """The first-best tolls where the study aims at what they optimise, and then random ones."""
    leader, starts = steps.leader, []
    aims = {each.name for each in quantities_in_use(leader.scenario)}
    if "travel_time" in aims and not leader.solver.exact:
        starts.append(marginal_cost_prices(leader))
    if "welfare" in aims:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", RoadtollWarning)  # A start need not be exact.
            best = welfare_optimum(leader.scenario, gap=steps.goal.gap)
        padded = leader.model.network.padded
        of_edges = (padded(np.array(list(each.values()))) for each in (best.flows, best.tolls))
        starts.append(nearest_prices(leader, *of_edges))
    shape = SITES.starts_with_all - len(starts), len(steps.first_prices)
    return [*starts, *leader.rng.uniform(0, SITES.reach, shape) * steps.first_prices]
