"""A whole study, checked once and then immutable."""

import copy
import warnings
from collections.abc import Iterable, Mapping, Sequence
from functools import cached_property
from typing import Any

import networkx as nx
import numpy as np

from roadtoll._html import card
from roadtoll._types import Pair
from roadtoll.errors import InputError, RoadtollWarning, listing, suggestion
from roadtoll.model.assumptions import model_notes
from roadtoll.model.demand import Demand
from roadtoll.model.drivers.classes import UserClass
from roadtoll.model.inputs import Inputs, Supply, checked_inputs, retolled
from roadtoll.model.measures.appraisal import Appraisal
from roadtoll.model.measures.derived_figures import lacking
from roadtoll.model.measures.objectives import (
    Constraint,
    Objective,
    OutcomeFunction,
    as_constraints,
    as_objectives,
    built_in,
)
from roadtoll.model.measures.quantities import Quantity, quantity_named, total_quantities
from roadtoll.model.network.roads import Roads
from roadtoll.model.network.tolls import Tolls
from roadtoll.model.notes import SYNTHETIC_NOTE, notes_in
from roadtoll.model.read_only import read_only_graph
from roadtoll.model.trip_table import arrays_of
from roadtoll.model.uncertainty import Uncertainty, doubts_text, idle_doubt_notes
from roadtoll.model.units import Units


class Scenario:
    """Roads, trips, user classes and the leader's aims. It is checked once, and is immutable.

    Parameters
    ----------
    graph
        Any networkx graph whose edges have a `cost`, a `time` and a `pollution`, in any units. It
        is copied, and never changed.
    demand
        `{(origin, destination): trips}`, which the classes split by their shares, or
        `{class name: such a table}`. Trips are vehicles in an hour, unless a `Demand` states
        another period.
    classes
        Who drives. By default, one class with `Quadratic()`, or one for each class of the demand.
    objectives
        One to four names of totals, `Objective`s, or functions of the `Outcome` to minimise.
    congestion
        Whether drivers slow each other down on the edges that have a `capacity`.
    constraints
        `Constraint`s, or functions of the `Outcome` that must stay at or below 0.
    name
        The study's name in summaries and reports.
    notes
        Assumptions for every output to repeat, in sentences.
    appraisal
        The collection costs and damages that `welfare` counts, and the factor for yearly figures.
    uncertainty
        How far the inputs are in doubt. With it, `optimize` gives ranges, and can be `robust`.

    Attributes
    ----------
    name, classes, objectives, constraints, congestion, appraisal, uncertainty
        The arguments as they were understood. Collections are tuples.

    Raises
    ------
    InputError
        If an attribute is missing or not valid, or a trip has no route.
    """

    name: str
    classes: tuple[UserClass, ...]
    objectives: tuple[Objective, ...]
    constraints: tuple[Constraint, ...]
    congestion: bool
    appraisal: Appraisal | None
    uncertainty: Uncertainty | None
    _inputs: Inputs
    _own_notes: tuple[str, ...]

    def __init__(
        self,
        graph: nx.Graph,
        demand: Mapping[Pair, float] | Mapping[str, Mapping[Pair, float]],
        classes: Sequence[UserClass] | None = None,
        *,
        objectives: Sequence[str | Objective | OutcomeFunction] = ("revenue", "pollution"),
        congestion: bool = False,
        constraints: Sequence[Constraint | OutcomeFunction] = (),
        name: str = "",
        notes: Iterable[str] = (),
        appraisal: Appraisal | None = None,
        uncertainty: Uncertainty | None = None,
    ) -> None:
        inputs = checked_inputs(Supply(graph), demand, classes, congestion)
        self._assemble(inputs, objectives, constraints, name, notes, appraisal, uncertainty)

    def _assemble(
        self,
        inputs: Inputs,
        objectives: Any,
        constraints: Any,
        name: str,
        notes: Iterable[str],
        appraisal: Any,
        uncertainty: Any,
    ) -> None:
        if not isinstance(appraisal, Appraisal | None):
            raise InputError(f"The appraisal is {appraisal!r}. Give Appraisal(...) or None.")
        if not isinstance(uncertainty, Uncertainty | None):
            raise InputError(f"The uncertainty is {uncertainty!r}. Give Uncertainty(...) or None.")
        vars(self).update(
            name=str(name),
            classes=inputs.classes,
            objectives=as_objectives(objectives),
            constraints=as_constraints(constraints, [each.name for each in inputs.classes]),
            congestion=inputs.congestion,
            appraisal=appraisal,
            uncertainty=uncertainty,
            _inputs=inputs,
            _own_notes=(notes,) if isinstance(notes, str) else tuple(notes),
        )
        for quantity in quantities_in_use(self):
            check_figures(self, quantity.needs, repr(quantity.name))
        for pollutant in appraisal.damage if appraisal else ():
            check_figures(self, [pollutant], f"The damage of {pollutant!r}")

    def __setattr__(self, name: str, value: object) -> None:
        raise AttributeError(f"A Scenario is immutable. Use scenario.replace({name}=...).")

    def __getstate__(self) -> dict[str, Any]:
        # A copy of the graph could be edited, so a copy of the scenario makes its own.
        return {name: value for name, value in vars(self).items() if name != "graph"}

    @cached_property
    def graph(self) -> nx.MultiDiGraph:
        """The roads as a frozen `MultiDiGraph`. To change them, edit a `.copy()` and `replace`."""
        return read_only_graph(roads_of(self))

    @property
    def demand(self) -> Demand:
        """The trips of all classes together. To change them, edit a `.copy()` and `replace`."""
        return self._inputs.demand

    @property
    def toll_names(self) -> tuple[str, ...]:
        """The name of each price that the leader sets."""
        return tolls_of(self).names

    @property
    def units(self) -> Units:
        """The graph's units of `money`, `time` and `pollution`."""
        return roads_of(self).units

    @property
    def synthetic_demand(self) -> bool:
        """Whether the trips are made up."""
        return self.demand.synthetic

    @cached_property
    def notes(self) -> tuple[str, ...]:
        """What was made up, guessed and dropped on the way to this scenario, in sentences."""
        supply, demand = self._inputs.supply, self.demand
        notes = [*[SYNTHETIC_NOTE] * bool(demand.synthetic), *demand.notes]
        table = arrays_of(demand)
        if inside := table.trips[table.origin == table.destination].sum():
            notes.append(f"{inside:,.10g} trips end where they start, and use no road.")
        if self.congestion and np.isinf(supply.congestion["capacity"]).all():
            notes.append("No road has a capacity, so none congests.")
        elif self.congestion and supply.speed_curves and not supply.hours_per_time_unit:
            notes.append(
                f"The time_unit {self.units.time!r} is not known, so speeds are not either, and "
                "pollution does not follow congestion. Use 'h', 'min' or 's'."
            )
        notes += model_notes(self._inputs, self.appraisal, totals_of(self))
        notes += idle_doubt_notes(self.uncertainty, self.classes)
        notes += notes_in(supply.roads.attributes).values()
        return tuple(dict.fromkeys([*notes, *self._own_notes]))

    def unit_of(self, quantity: str) -> str:
        """The unit in which a figure is given.

        Parameters
        ----------
        quantity
            The name of a total or an objective, or `"toll:NAME"` for a price.

        Returns
        -------
        str
            A unit such as `"EUR/km"`, or `""` if the graph records none.
        """
        if quantity.startswith("toll:"):
            toll = self._toll_position.get(quantity.removeprefix("toll:"))
            return "" if toll is None else tolls_of(self).price_unit(toll, self.units.money)
        for each in self.objectives:
            if each.name == quantity and (each.unit or each.function):
                return each.unit
        known = quantity_named(quantity)
        return known.unit_in(self.units) if known else ""

    @cached_property
    def _toll_position(self) -> dict[str, int]:
        return {name: index for index, name in enumerate(self.toll_names)}

    def replace(self, **changes: Any) -> "Scenario":
        """A new scenario that differs in some ways, and shares the preparation of the rest.

        Parameters
        ----------
        **changes
            Any of the arguments of `Scenario`.

        Returns
        -------
        Scenario
            The new scenario. This one stays as it is.
        """
        traffic = {"demand": self.demand, "classes": self.classes, "congestion": self.congestion}
        aims: dict[str, Any] = {
            "objectives": self.objectives,
            "constraints": self.constraints,
            "name": self.name,
            "notes": self._own_notes,
            "appraisal": self.appraisal,
            "uncertainty": self.uncertainty,
        }
        known = ["graph", *traffic, *aims]
        for name in changes.keys() - known:
            raise InputError(f"A Scenario has no {name!r}. {suggestion(name, known)}")
        inputs = self._inputs
        if changes.keys() - aims.keys():
            supply = Supply(changes["graph"]) if "graph" in changes else inputs.supply
            inputs = checked_inputs(supply, *(changes.get(*each) for each in traffic.items()))
            if not isinstance(changes.get("demand", self.demand), Demand):
                _warn_of_what_a_bare_table_drops(self.demand, inputs.demand)
        scenario = object.__new__(Scenario)
        scenario._assemble(inputs, *(changes.get(*each) for each in aims.items()))
        return scenario

    def _facts(self) -> dict[str, str]:
        roads, demand = roads_of(self), self.demand
        period = f" over {demand.period_hours:g} h" if demand.period_hours else ""
        about = ", ".join(filter(None, ("synthetic" * demand.synthetic, demand.basis)))
        made_up = f" ({about})" if about else ""
        responding = {type(each.response).__name__: 0 for each in self.classes if each.response}
        return {
            "network": f"{len(roads.nodes):,} nodes, {len(roads.edges):,} edges",
            "trips": f"{sum(demand.values()):,.10g} in {len(demand):,} pairs{period}{made_up}",
            **({"response": listing(responding)} if responding else {}),
            "classes": listing(each.name for each in self.classes),
            "tolls": listing(self.toll_names) or "none",
            "objectives": ", ".join(each.name for each in self.objectives),
            "constraints": "; ".join(map(str, self.constraints)) or "none",
            "congestion": "on" if self.congestion else "off",
            **({"sigmas": doubts} if (doubts := doubts_text(self.uncertainty)) else {}),
        }

    def __repr__(self) -> str:
        facts = "; ".join(f"{name}: {text}" for name, text in self._facts().items())
        return f"<Scenario {self.name + ' ' if self.name else ''}{facts}>"

    def _repr_html_(self) -> str:
        facts = [(name.capitalize(), text) for name, text in self._facts().items()]
        return card(f"Scenario {self.name}".strip(), facts=facts, notes=self.notes)


def _warn_of_what_a_bare_table_drops(before: Demand, now: Demand) -> None:
    dropped = {
        f"its period of {before.period_hours or 1:g} hours": (
            (before.period_hours or 1) != 1 and now.period_hours is None
        ),
        "its trips by class": bool(before.by_class) and not now.by_class,
        "the mark that it is synthetic": before.synthetic and not now.synthetic,
        "what it rests on": bool(before.basis) and not now.basis,
    }
    if lost := [what for what, is_lost in dropped.items() if is_lost]:
        warnings.warn(
            f"The new demand is a bare table, so the scenario's demand loses {' and '.join(lost)}. "
            "Give Demand(trips, by_class=..., period_hours=..., synthetic=...) to say what holds.",
            RoadtollWarning,
            stacklevel=3,
        )


# The other packages see into a scenario through these functions, which keeps its attributes few.


def inputs_of(scenario: Scenario) -> Inputs:
    """The checked inputs that decide the traffic."""
    if not isinstance(scenario, Scenario):
        raise InputError(
            f"The scenario is a {type(scenario).__name__}. Make one with Scenario(graph, demand) "
            "or load_scenario(source)."
        )
    return scenario._inputs


def roads_of(scenario: Scenario) -> Roads:
    """The nodes and edges, in the order that every array follows."""
    return inputs_of(scenario).supply.roads


def tolls_of(scenario: Scenario) -> Tolls:
    """The tolls, in the order that every vector of prices follows."""
    return inputs_of(scenario).supply.tolls


def with_tolls(scenario: Scenario, tolls: Tolls) -> Scenario:
    """The scenario with other tolls, for a search alone: its graph still shows the old ones."""
    changed = copy.copy(scenario)
    for cached in ("notes", "_toll_position"):
        vars(changed).pop(cached, None)
    vars(changed)["_inputs"] = retolled(inputs_of(scenario), tolls)
    return changed


def own_notes_of(scenario: Scenario) -> tuple[str, ...]:
    """The notes that were given as an argument."""
    return scenario._own_notes


def totals_of(scenario: Scenario) -> dict[str, Quantity]:
    """The totals that the scenario's summaries and results show, by name."""
    inputs, in_use = inputs_of(scenario), quantities_in_use(scenario)
    appraised = inputs.responsive or scenario.appraisal or any(each.over_today for each in in_use)
    occasions = {"always": True, "responsive": inputs.responsive, "appraised": appraised}
    with_fleets = any(each.fleet for each in inputs.classes)
    shown = {
        name: each
        for name, each in total_quantities().items()
        if occasions.get(each.shown) or each in in_use or (with_fleets and name in ("nox", "pm25"))
        if not any(lacking(inputs.supply, figure) for figure in each.needs)
    }
    priced = map(quantity_named, scenario.appraisal.damage if scenario.appraisal else ())
    return shown | {each.name: each for each in (*in_use, *priced) if each and not each.per_class}


def available_totals(scenario: Scenario) -> dict[str, Quantity]:
    """The totals of the whole network that the graph's attributes allow, by name."""
    supply = inputs_of(scenario).supply
    return {
        name: each
        for name, each in total_quantities().items()
        if not any(lacking(supply, figure) for figure in each.needs)
    }


def check_figures(scenario: Scenario, figures: Iterable[str], who: str) -> None:
    """Raise an error that says what `who` lacks, unless the graph allows all these figures."""
    for figure in figures:
        if lack := lacking(inputs_of(scenario).supply, figure):
            raise InputError(f"{who} needs {lack}")


def quantities_in_use(scenario: Scenario) -> list[Quantity]:
    """The built-in quantities among the objectives and the constraints."""
    goals: list[Objective | Constraint] = [*scenario.objectives, *scenario.constraints]
    return [quantity for quantity in map(built_in, goals) if quantity is not None]


def figures_for(scenario: Scenario, quantities: Iterable[Quantity]) -> tuple[str, ...]:
    """The edge figures that some quantities read, besides cost and time."""
    priced = tuple(scenario.appraisal.damage) if scenario.appraisal else ()
    needs = (each.needs + priced * (each.name == "welfare") for each in quantities)
    return tuple(dict.fromkeys(["pollution", *(name for names in needs for name in names)]))
