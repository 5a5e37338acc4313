"""What objectives and totals are called, and their units.

A user's own objective may bear the name of a total that was added later. A name alone then does
not say which of the two is meant, so each has its own functions here.
"""

from collections.abc import Sequence

from roadtoll._text import uncapitalized
from roadtoll.model.measures.objectives import Objective, built_in
from roadtoll.model.measures.quantities import Quantity, quantity_named
from roadtoll.model.scenario import Scenario

_NEITHER_GOOD_NOR_BAD = ("trips", "crossings", "vehicle_km")


def objective_label(objective: Objective) -> str:
    """An objective's name for people. A user's own name stays as it is."""
    quantity = built_in(objective)
    return quantity.label if quantity else objective.name


def objective_noun(objective: Objective) -> str:
    """An objective's name within a sentence."""
    quantity = built_in(objective)
    return uncapitalized(quantity.label) if quantity else objective.name


def better_direction(objective: Objective) -> str:
    """The word for what an objective seeks: "more", "less" or, of things counted, "fewer"."""
    if objective.maximize:
        return "more"
    quantity = built_in(objective)
    return "fewer" if quantity and quantity.least.startswith("fewest") else "less"


def total_label(scenario: Scenario, name: str) -> str:
    """A total's name for people, marked where one of the user's own objectives reads the same."""
    label = _total(name).label
    own = {each.name.casefold() for each in scenario.objectives if each.function}
    return f"Built-in {uncapitalized(label)}" if own & {name, label.casefold()} else label


def superlatives(objectives: Sequence[Objective]) -> list[str]:
    """A different name for the best policy in each objective, such as "cleanest"."""
    names: list[str] = []
    for each in objectives:
        quantity = built_in(each)
        word = quantity and (quantity.most if each.maximize else quantity.least)
        names.append(word if word and word not in names else f"best {each.name}")
    return names


def total_unit(scenario: Scenario, name: str) -> str:
    """A total's unit, which is never that of a user's own objective of the same name."""
    if any(each.name == name and each.function for each in scenario.objectives):
        return _total(name).unit_in(scenario.units)
    return scenario.unit_of(name)


def sense_of(total: str) -> int:
    """The sign of a change for the better, or 0 where that is a matter of opinion."""
    if total.partition(":")[0] in _NEITHER_GOOD_NOR_BAD:
        return 0
    quantity = quantity_named(total)
    return 1 if quantity and quantity.maximize else -1


def _total(name: str) -> Quantity:
    quantity = quantity_named(name)
    assert quantity is not None
    return quantity
