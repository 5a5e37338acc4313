"""What a reader of a designed cordon must know, in sentences."""

from roadtoll._formatting import counted
from roadtoll.evaluation.outcome import Outcome, assignment_of
from roadtoll.evaluation.route_notes import route_notes
from roadtoll.model.measures.derived_figures import lacking
from roadtoll.model.measures.objectives import Objective
from roadtoll.model.scenario import inputs_of
from roadtoll.search.budget import Budget
from roadtoll.search.cordon.parameters import DESIGN
from roadtoll.search.cordon.search_area import SearchArea
from roadtoll.search.reporting.notes import unconverged_note


def doubts(budget: Budget, price: float, objective: Objective) -> tuple[str, ...]:
    """Reasons to distrust the search, which are also raised as warnings."""
    notes = []
    if budget.interrupted:
        notes.append("The search was interrupted: this is the best cordon found so far.")
    elif budget.evaluations < DESIGN.least_evaluations / 2 and budget.share_spent > 0.9:
        tried = counted(budget.evaluations, "evaluation")
        notes.append(f"The search had only {tried}, so a better cordon is likely.")
    if not price:
        notes.append(no_gain_note(objective.name))
    if budget.unconverged_solves:
        notes.append(unconverged_note(budget.unconverged_solves))
    return tuple(notes)


def no_gain_note(objective: str) -> str:
    """The sentence for a design whose price is 0."""
    return (
        f"No cordon that was tried round this centre improves {objective} within the "
        "constraints, so the price is 0."
    )


def area_notes(area: SearchArea) -> tuple[str, ...]:
    """A sentence if the centre lies beyond the roads, as it may at the edge of an extract."""
    if area.surrounds_centre:
        return ()
    return (
        "The centre lies beyond the last road, so part of the cordon covers ground that the map "
        "lacks. If there are roads there, use a larger extract.",
    )


def effects(outcome: Outcome, name: str, cap: float) -> tuple[str, ...]:
    """What the cordon does that a planner may not expect of one."""
    notes, scenario, inside = [], outcome.scenario, f"vehicle_km:{name}"
    if outcome.tolls[name] == cap:
        notes.append("The cordon's price is at its cap, so the cap shapes the result.")
    if outcome.tolls[name] and not lacking(inputs_of(scenario).supply, inside):
        now, before = outcome.total(inside), outcome.today.total(inside)
        if now > (1 + DESIGN.noted_rise_inside) * before > 0:
            notes.append(
                f"Traffic inside the cordon rises by {now / before - 1:.1%}: those who stay inside "
                "need not pay again. To protect a district, name it as an area and limit its "
                "vehicle_km."
            )
    return (*notes, *route_notes(scenario, assignment_of(outcome)))
