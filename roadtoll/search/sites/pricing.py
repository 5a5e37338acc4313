"""The last word on one selection's prices, from m-BLEAQ and the refinement."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace

import numpy as np

from roadtoll._types import Floats, Ints
from roadtoll.bilevel.fronts import spread
from roadtoll.evaluation.parallel.workers import Workers
from roadtoll.evaluation.scores import Scores
from roadtoll.followers.cores import core_count
from roadtoll.followers.solvers import solver_for
from roadtoll.model.scenario import Scenario, quantities_in_use, tolls_of, with_tolls
from roadtoll.model.siting import counts_sites
from roadtoll.search.budget import Allowance, Budget, Exhausted
from roadtoll.search.forecast import Afterwards
from roadtoll.search.leader import Leader
from roadtoll.search.options import Plan
from roadtoll.search.stages import Search
from roadtoll.search.strategy import Strategy

Method = Callable[[Scenario], tuple[Scores, Strategy]]
"""Gives the scores and the strategy with which the run would search any scenario."""


def best_prices(
    leader: Leader,
    plan: Plan,
    method: Method,
    tolls: Ints,
    starts: Floats,
    allowance: Allowance,
    most: int,
) -> Floats:
    """Up to `most` policies of the front over some tolls' prices, with all others at their lowest.

    `starts` and the answer have a row for each policy, and a price for every toll.
    """
    scenario, kept = _with_only(leader.scenario, tolls)
    bounds = leader.bounds.subset(kept)
    bounds = replace(bounds, upper=np.where(np.isin(kept, tolls), bounds.upper, bounds.lower))
    budget, counted = Budget(int(allowance.evaluations)), (0, 0, 0)

    def pass_on() -> None:
        nonlocal counted
        now = budget.evaluations, budget.lower_solves, budget.unconverged_solves
        evaluations, solves, unconverged = (
            new - old for new, old in zip(now, counted, strict=True)
        )
        leader.budget.count(evaluations=evaluations, solves=solves, unconverged=unconverged)
        counted = now
        leader.budget.notify()

    budget.listen(pass_on)
    scores, strategy = method(scenario)
    solver, threads = solver_for(scenario, plan.follower), min(leader.workers.count, core_count())
    with Workers(solver, plan.follower, workers=threads) as workers:
        narrow = Leader(scores, bounds, workers, budget, seed=plan.seed)
        budget.limit_time(allowance.seconds)
        with suppress(Exhausted):
            narrow.solve(starts[:, kept])
            narrow_plan = replace(plan, follower="compiled", may_stall=True, width=1)
            Search(narrow, strategy, narrow_plan, Afterwards()).explore()
    pass_on()
    archive = narrow.archive
    if len(front := archive.front()):
        front = front[spread(archive.objectives[front], max(most, len(scenario.objectives)))]
    policies = np.tile(leader.lower, (len(front), 1))
    policies[:, kept] = archive.x[front]
    return policies


def _with_only(scenario: Scenario, tolls: Ints) -> tuple[Scenario, Ints]:
    """The scenario without the other tolls, as far as they can go, and the tolls that stay.

    The selection has few enough sites, so their number is no longer an aim.
    """
    whole = tolls_of(scenario)
    objectives = [each for each in scenario.objectives if not counts_sites(each)]
    constraints = [each for each in scenario.constraints if not counts_sites(each) or each.at_least]
    aimed = scenario.replace(objectives=objectives or scenario.objectives, constraints=constraints)
    if len(quantities_in_use(aimed)) < len(aimed.objectives) + len(aimed.constraints):
        return aimed, np.arange(len(whole))  # A user's own function may read any toll's price.
    kept = np.union1d(tolls, np.flatnonzero((whole.lower > 0) | (whole.today > 0) | whole.per_trip))
    return with_tolls(aimed, whole.subset(kept)), kept
