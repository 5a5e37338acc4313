"""An assignment as tables, keyed by the user's own nodes, edges and classes."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np

from roadtoll._lazy import pd
from roadtoll._types import Bools, Floats, Ints
from roadtoll.flow.model import FlowModel
from roadtoll.followers.assignment import Assignment
from roadtoll.model.measures.quantities import TIME
from roadtoll.model.measures.totals import Totals
from roadtoll.model.network.shortest_paths import connected
from roadtoll.model.scenario import Scenario, roads_of, tolls_of


def follower_table(scenario: Scenario, assignment: Assignment) -> pd.DataFrame:
    """`Outcome.followers`."""
    model = assignment.model
    followers = model.followers
    nodes = _column(roads_of(scenario).nodes)[model.arcs.node]
    names = _column([each.name for each in scenario.classes])
    means = {name: assignment.per_trip(name) for name in model.figure_names}
    columns = {
        "origin": nodes[followers.origin],
        "destination": nodes[followers.destination],
        "user_class": names[followers.user_class],
        "trips": assignment.trips,
        **_with_toll(means, assignment.mean_toll),
    }
    return pd.DataFrame(columns).infer_objects()


def class_table(scenario: Scenario, assignment: Assignment, totals: Totals) -> pd.DataFrame:
    """`Outcome.classes`."""
    figures = assignment.model.figure_names
    sums = _with_toll({name: totals[name][0] for name in figures}, totals.tolls_paid[0])
    trips = totals.trips[0]
    means = {name: values / np.where(trips > 0, trips, 1.0) for name, values in sums.items()}
    return pd.DataFrame({"trips": trips, **means}, index=class_index(scenario))


def edge_table(scenario: Scenario, assignment: Assignment) -> pd.DataFrame:
    """`Outcome.edges`."""
    model = assignment.model
    volumes, first_toll = assignment.class_volumes[:, model.roads], tolls_of(scenario).first_toll
    u, v, key = map(_column, zip(*roads_of(scenario).edges, strict=True))
    rows = pd.DataFrame({"u": u, "v": v, "key": key}).infer_objects()
    rows["volume"] = volumes.sum(axis=0)
    rows["toll"] = pd.Series(_column([*model.tolls.names, None])[first_toll], dtype=object)
    rows["price"] = np.append(assignment.prices, 0.0)[first_toll]
    rows["charge"] = model.tolls.charges(assignment.prices)[model.roads]
    rows["time"] = assignment.edge_time[model.roads]
    for name in model.figure_names[TIME + 1 :]:
        rows[name] = assignment.on_edges(name)[model.roads]
    if model.delays is not None:
        load = model.classes.car_equivalents @ volumes
        rows["volume_over_capacity"] = load / model.delays.capacity[model.roads]
    return rows


def class_index(scenario: Scenario) -> pd.Index:
    """The classes' names."""
    return pd.Index([each.name for each in scenario.classes], name="user_class")


def origin_nodes(model: FlowModel) -> Ints:
    """The positions of the nodes at which trips start, in ascending order."""
    return np.unique(model.arcs.node[np.flatnonzero(np.bincount(model.followers.origin))])


def zone_index(scenario: Scenario, model: FlowModel) -> pd.Index:
    """The nodes at which trips start."""
    nodes = _column(roads_of(scenario).nodes)[origin_nodes(model)]
    return pd.Index(nodes, name="zone", tupleize_cols=False)


def with_people(zones: pd.DataFrame, scenario: Scenario, model: FlowModel) -> pd.DataFrame:
    """A table by `zone_index` with the column `people`, if the nodes have them."""
    from roadtoll.prepare.zone_people import people_of_zones

    people = people_of_zones(roads_of(scenario), origin_nodes(model))
    return zones if people is None else zones.assign(people=people)


def captive_followers(model: FlowModel, tolls: Bools) -> Bools:
    """Those who have no route that is free of some tolls."""
    followers, untolled = model.followers, ~model.tolls.charged_by(tolls)
    captive = np.zeros(len(followers), dtype=bool)
    for index, usable in enumerate(model.classes.usable):
        own = followers.user_class == index
        ends = followers.origin[own], followers.destination[own]
        captive[own] = ~connected(model.arcs, *ends, usable & untolled)
    return captive


def _with_toll(figures: dict[str, Floats], toll: Floats) -> dict[str, Floats]:
    """Edge figures as the tables show them: the cost includes the toll, which follows the time."""
    cost, time, others = figures.pop("cost"), figures.pop("time"), figures
    return {"cost": cost + toll, "time": time, "toll": toll, **others}


def _column(items: Sequence[Any]) -> Any:
    """An array of objects in which a tuple stays one item."""
    return np.fromiter(items, dtype=object, count=len(items))
