"""What a reader of a front must know about the run, in sentences."""

import numpy as np

from roadtoll._formatting import counted
from roadtoll.errors import listing
from roadtoll.results.result import Stats
from roadtoll.search.leader import Leader
from roadtoll.search.reporting.parameters import CONFIRMATION
from roadtoll.search.reporting.selection import Chosen

_FEW_EVALUATIONS = 200


def doubts(stats: Stats) -> list[str]:
    """Reasons to distrust the figures, which are also raised as warnings."""
    found = []
    if stats.stopped == "interrupted":
        found.append("The run was interrupted: this is the front found so far.")
    if stats.unconverged_policies:
        found.append(
            f"The equilibrium did not converge for {_policies(stats.unconverged_policies)}: the "
            f"largest relative gap is {stats.largest_gap:.1e}, not {stats.wanted_gap:g}."
        )
    if stats.tied_policies:
        found.append(
            "No policy was found that keeps drivers clear of a tie between routes, so the figures "
            "rest on the tie rule. Widen the tolls' bounds, or use a finer price step."
        )
    if stats.largest_deviation > CONFIRMATION.agreement:
        found.append(f"cvxpy disagrees with a follower's answer by {stats.largest_deviation:.1e}.")
    if stats.failed_confirmations:
        found.append(f"cvxpy failed to check {_policies(stats.failed_confirmations)}.")
    return found


def shortcomings(stats: Stats) -> list[str]:
    """Reasons why the search may have missed better policies."""
    found = []
    if stats.stopped == "time_limit" and stats.upper_evaluations < _FEW_EVALUATIONS:
        tried = counted(stats.upper_evaluations, "evaluation")
        found.append(f"The time limit allowed only {tried}, so better policies are likely.")
    if stats.unconverged_solves:
        found.append(unconverged_note(stats.unconverged_solves))
    if stats.undefined_solves:
        found.append(
            f"Your functions gave NaN or infinity for {_policies(stats.undefined_solves)}, "
            "which the search left out."
        )
    return found


def unconverged_note(solves: int) -> str:
    """The sentence for a search in which so many solves did not converge."""
    return f"During the search, {counted(solves, 'equilibrium', 'equilibria')} did not converge."


def run_notes(leader: Leader, stats: Stats, chosen: Chosen, captive: float) -> tuple[str, ...]:
    """Word a result's notes. `captive` is the richest policy's share of captive revenue."""
    notes = [*doubts(stats), *leader.scenario.notes, *_caps(leader, chosen)]
    if leader.model.responses is None:
        notes.append(
            "Trips are fixed: nobody leaves the car. To let them, give the classes a response "
            "([response] in a scenario file, or LogitResponse)."
        )
    aims_at_revenue = any(each.name == "revenue" for each in leader.scenario.objectives)
    richest = "richest policy" if aims_at_revenue else "best-earning policy"
    notes.append(
        f"{captive:.1%} of the {richest}'s revenue comes from trips with no toll-free route."
        if captive
        else f"No revenue of the {richest} comes from trips without a toll-free route."
    )
    notes += shortcomings(stats)
    if (width := leader.workers.width) > 1:
        notes.append(f"The run's width was {width:,}. Give that and its seed to repeat this front.")
    return (*notes, _confirmed(stats, len(chosen.prices), len(leader.model.followers)))


def _caps(leader: Leader, chosen: Chosen) -> list[str]:
    bounds, names, prices = leader.bounds, leader.scenario.toll_names, chosen.prices
    notes = []
    if len(derived := np.flatnonzero(bounds.derived)):
        caps = ", ".join(f"{names[toll]} {bounds.upper[toll]:g}" for toll in derived[:6])
        more = f" and {len(derived) - 6:,} more" if len(derived) > 6 else ""
        source = "their free routes" + " and the trips' response" * bool(leader.model.responses)
        notes.append(f"Tolls without a cap got one derived from {source}: {caps}{more}.")
    room = bounds.upper - bounds.lower
    paid = leader.scores.totals(prices, chosen.responses).toll_units.any(axis=1)
    capped = paid & (room > 0) & (bounds.upper - prices <= 1e-3 * room)
    if capped.any():
        which = listing(names[toll] for toll in np.flatnonzero(capped.any(axis=0)))
        notes.append(
            f"In {int(capped.any(axis=1).sum())} of {_policies(len(prices))} a price is at its "
            f"cap ({which}), so the caps shape the result."
        )
    return notes


def _confirmed(stats: Stats, policies: int, followers: int) -> str:
    if stats.follower == "cvxpy":
        return "cvxpy solved every follower."
    if not stats.confirmed_followers:
        reason = "was not asked to" if stats.follower == "compiled" else "had no time to"
        return (
            f"cvxpy {'failed to' if stats.failed_confirmations else reason} confirm the policies."
        )
    which = f"a sample of {counted(stats.confirmed_followers, 'follower')} in"
    if stats.confirmed_followers == policies * followers:
        which = "every follower in"
    return (
        f"cvxpy confirmed {which} {_policies(stats.confirmed_policies)}; "
        f"the largest relative deviation was {stats.largest_deviation:.1e}."
    )


def _policies(count: int) -> str:
    return counted(count, "policy", "policies")
