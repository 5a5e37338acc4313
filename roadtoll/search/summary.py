"""The `Result` of a search: its tables, its statistics and its notes."""

import numpy as np
import pandas as pd

from roadtoll._types import Floats
from roadtoll.evaluation.outcome import Outcome
from roadtoll.evaluation.overload import warn_of_overload
from roadtoll.evaluation.route_notes import route_notes
from roadtoll.model.scenario import totals_of
from roadtoll.model.siting import counts_sites
from roadtoll.results.result import Result, Stats
from roadtoll.search.leader import Leader
from roadtoll.search.reporting.notes import run_notes
from roadtoll.search.reporting.selection import Chosen
from roadtoll.search.stages import Search


def summarise(search: Search, chosen: Chosen) -> Result:
    """Build the result."""
    search.history.close()
    leader, scores = search.leader, search.leader.scores
    scenario, bounds = leader.scenario, leader.bounds
    lowest = leader.archive.responses[:1]
    if search.strategy.solves_again:
        leader.budget.count(solves=sum(map(len, search.tight.solve(bounds.lower[None]))))
        lowest = search.tight.made(bounds.lower[None])[1]
    objectives = scores.objectives(chosen.prices, chosen.responses)
    figures = _all_totals(leader, chosen)
    order = by_revenue = np.lexsort((*objectives.T[::-1], figures["revenue"]))
    if "surplus" in figures and all(each.name != "revenue" for each in scenario.objectives):
        order = np.lexsort(objectives.T[::-1])
    if any(map(counts_sites, scenario.objectives)):
        order = order[np.argsort(figures["active_tolls"][order], kind="stable")]
    index, names = pd.RangeIndex(len(order), name="policy"), [o.name for o in scenario.objectives]
    richest = leader.solver.recall(chosen.prices[by_revenue[-1]], leader.report_gap)
    leader.budget.count(solves=1)
    captive = Outcome(scenario, richest, leader.report_gap).captive_revenue_share
    history = search.history.table(objectives * scores.signs)
    stats = _stats(search, chosen)
    limits = {"min": bounds.lower, "max": bounds.upper, "step": bounds.step}
    baseline = scores.objectives(bounds.lower[None], lowest)[0].tolist()
    of_richest = (f"At the highest revenue: {note}" for note in route_notes(scenario, richest))
    overload = warn_of_overload(scenario, richest)
    return Result(
        scenario=scenario,
        front=pd.DataFrame(objectives[order], index, names),
        tolls=pd.DataFrame(chosen.prices[order], index, list(scenario.toll_names)),
        totals=pd.DataFrame({name: values[order] for name, values in figures.items()}, index),
        stats=stats,
        history=history,
        bounds=pd.DataFrame(
            limits | {"derived": bounds.derived}, pd.Index(scenario.toll_names, name="toll")
        ),
        baseline_objectives=dict(zip(names, baseline, strict=True)),
        optimal_travel_time=search.optimal_travel_time,
        notes=(*overload, *search.notes, *run_notes(leader, stats, chosen, captive), *of_richest),
    )


def _stats(search: Search, chosen: Chosen) -> Stats:
    leader, plan, confirmation = search.leader, search.plan, search.confirmation
    budget = leader.budget
    return Stats(
        algorithm=plan.algorithm,
        refine=plan.refine,
        follower=plan.follower,
        seed=plan.seed,
        workers=leader.workers.count_at_start,
        upper_evaluations=budget.evaluations,
        lower_solves=budget.lower_solves,
        seconds=budget.seconds,
        stopped=search.stopped,
        confirmed_policies=confirmation.policies,
        confirmed_followers=confirmation.followers,
        failed_confirmations=confirmation.failures,
        largest_deviation=confirmation.deviation,
        largest_gap=float(chosen.gaps.max()),
        wanted_gap=leader.report_gap if search.strategy.solves_again else 0.0,
        unconverged_policies=int((~(chosen.gaps <= leader.report_gap)).sum()),
        unconverged_solves=budget.unconverged_solves,
        undefined_solves=int(np.isinf(leader.archive.violation).sum()),
        tied_policies=chosen.tied,
    )


def _all_totals(leader: Leader, chosen: Chosen) -> dict[str, Floats]:
    """Return every total, solving the policies once more if their responses lack one."""
    known = leader.scores.figures(chosen.prices, chosen.responses)
    if known.keys() == totals_of(leader.scenario).keys():
        return known
    if (sums := chosen.sums) is None:
        parts = leader.workers.sums(chosen.prices, leader.report_gap, chunk=1)
        sums = np.concatenate([sums for sums, _ in parts])
        leader.budget.count(solves=len(chosen.prices))
    return leader.scores.all_figures(chosen.prices, sums) | known
