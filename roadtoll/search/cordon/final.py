"""The last step of a design: the best boundaries become real cordons, and are solved afresh.

So the outcome is the one that a user gets from the polygon, and owes nothing to the search's
quicker count of entries or to its warm starts.
"""

import math
import warnings
from dataclasses import replace
from typing import Any

import numpy as np

from roadtoll.errors import InfeasibleError, RoadtollWarning
from roadtoll.evaluation.evaluate import evaluate
from roadtoll.evaluation.outcome import Outcome, assignment_of
from roadtoll.evaluation.scores import Scores
from roadtoll.followers.protocol import FollowerSolver
from roadtoll.model.scenario import Scenario, tolls_of
from roadtoll.prepare.schemes.tariffs import add_cordon
from roadtoll.search.cordon.parameters import DESIGN
from roadtoll.search.cordon.problem import Cordon, CordonProblem, CordonTrials
from roadtoll.search.cordon.shapes import straightened
from roadtoll.search.line_search import Rank, best_price
from roadtoll.search.reporting.parameters import TIE_CHECKS


def checked_cordon(
    scenario: Scenario,
    name: str,
    problem: CordonProblem,
    solver: FollowerSolver,
    finalists: list[Cordon],
) -> tuple[Any, float, int, Outcome]:
    """The polygon, price, entry points and outcome of the best cordon that passes its checks."""
    broken: list[str] = []
    for cordon in finalists:
        price = _round_price(cordon, problem, solver)
        polygon = problem.area.polygon(straightened(cordon.corners, problem.area))
        study = _with_cordon(scenario, name, polygon, problem)
        entries = round(tolls_of(study).matrix[:, [study.toll_names.index(name)]].sum())
        too_many = [f"max_entries (it has {entries:,})"] * (entries > problem.max_entries)
        outcomes = [evaluate(study, {name: each}, gap=DESIGN.gap) for each in (0.0, price)]
        (merit_without, broken_without), (merit, breaks) = _judged(study, outcomes)
        gains = merit < merit_without - problem.goal.noise
        if not too_many and not breaks and (gains or broken_without):
            return polygon, price, entries, outcomes[1]
        if not too_many and not broken_without and (not breaks or cordon is finalists[-1]):
            return polygon, 0.0, entries, outcomes[0]
        broken = broken or too_many + breaks
    raise InfeasibleError(
        f"No cordon that was tried is feasible. The nearest still breaks: {'; '.join(broken)}. "
        "Loosen the limits, widen the radius, or search for longer."
    )


def _round_price(cordon: Cordon, problem: CordonProblem, solver: FollowerSolver) -> float:
    """The best price to a few digits. One at a tie between routes counts as its worse side."""
    allowed, trials = problem.prices, CordonTrials(problem.without_deadline(), solver)
    if not allowed.step:
        digit = 10.0 ** (math.floor(math.log10(cordon.price)) + 1 - DESIGN.price_digits)
        allowed = replace(allowed, step=digit)
    sides = 1 + TIE_CHECKS.perturbation * np.array([-1, 1] if solver.exact else [0])

    def rank_at(price: float) -> Rank:
        return max(trials.solved(replace(cordon, price=price * side))[0].rank for side in sides)

    starts = [cordon.price * factor for factor in DESIGN.final_starts]
    solves = DESIGN.fixed_time_final_solves if solver.exact else DESIGN.final_solves
    return best_price(rank_at, allowed, starts, solves, cliffs=solver.exact)[0]


def _with_cordon(scenario: Scenario, name: str, polygon: Any, problem: CordonProblem) -> Scenario:
    prices = problem.prices
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", RoadtollWarning)
        graph = add_cordon(
            scenario.graph,
            name,
            polygon=polygon,
            max_price=prices.upper,
            step=prices.step or None,
            stack=True,
        )
    return scenario.replace(graph=graph)


def _judged(study: Scenario, outcomes: list[Outcome]) -> list[tuple[float, list[str]]]:
    """Each outcome's objective, to be minimised, and the constraints that it breaks."""
    scores, solved = Scores(study, gap=DESIGN.gap), list(map(assignment_of, outcomes))
    prices = np.array([each.prices for each in solved])
    responses = np.array(
        [
            np.append(scores.flat(each.sums[None]), scores.own_values(each, DESIGN.gap))
            for each in solved
        ]
    )
    merits = (scores.signs * scores.objectives(prices, responses))[:, 0].tolist()
    breaches = scores.breaches(prices, responses, responses[0])
    return [
        (merit, sorted({str(each) for each, over in breaches if not over[row] <= 0}))
        for row, merit in enumerate(merits)
    ]
