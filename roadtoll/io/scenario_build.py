"""From a scenario file's tables to a `Scenario`, with defaults for what they leave out."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import networkx as nx

from roadtoll._types import Node, Pair
from roadtoll.errors import InputError, listing, suggestion
from roadtoll.io.scenario_network import build_network, with_paths
from roadtoll.io.scenario_parse import Document
from roadtoll.io.scenario_schema import ClassTable, CordonTable, Selector, TripRow
from roadtoll.model.checks import as_flag
from roadtoll.model.classes import Linear, Quadratic, UserClass
from roadtoll.model.defaults import default_classes, default_tolls
from roadtoll.model.demand import Demand
from roadtoll.model.derive import HOURS_PER_UNIT
from roadtoll.model.goals import Constraint, as_constraints, as_objectives
from roadtoll.model.gravity import gravity_demand
from roadtoll.model.roads import Roads
from roadtoll.model.scenario import Scenario
from roadtoll.model.schemes import Tariff, clear_toll, is_fixed, toll_area, toll_roads
from roadtoll.model.selection import select


def build_scenario(document: Document) -> Scenario:
    tables = document.tables
    with document.at("objectives"):  # before the slow reading
        objectives = None if tables.objectives is None else as_objectives(tables.objectives)
    graph = build_network(document)
    with document.at("demand"):
        demand = _demand(document, graph)
    notes = list(tables.notes)
    roads = Roads(graph)
    classes = _classes(document, roads, demand) or _assumed_classes(graph, demand, notes)
    constraints = _constraints(document, classes)
    if tables.tolls:
        graph = _tolled(document, roads, notes)
    revenue_only = graph.graph.get("source_format") == "pricing"
    with document.at():
        return Scenario(
            graph if tables.tolls else default_tolls(graph, demand),
            demand,
            classes,
            objectives=objectives or (("revenue",) if revenue_only else ("revenue", "pollution")),
            congestion=bool(tables.congestion),
            constraints=constraints,
            name=tables.name or (document.path.stem if document.path else ""),
            notes=notes,
        )


def _demand(document: Document, graph: nx.MultiDiGraph) -> Demand:
    table, network = document.tables.demand, document.tables.network
    if len(table.given("file", "trips", "gravity")) > 1:
        raise InputError("Give one source of trips: file, trips or gravity.")
    path = None if table.file is None else document.file(table.file)
    if network.file is not None and not table.given("file", "trips", "gravity"):
        from roadtoll.io.network import demand_beside

        path = demand_beside(document.file(network.file))
    if path is not None:
        from roadtoll.io.demand import read_demand

        options = with_paths(document, table.options, "zones")
        demand = read_demand(
            path, graph, **options | table.given("drop_unroutable", "period_hours")
        )
    elif table.options:
        raise InputError("The options go with a file of trips. Name one, or remove them.")
    elif table.trips is not None:
        demand = _written_out(table.trips, graph, table.period_hours, table.drop_unroutable)
    else:
        options = table.gravity.given() if table.gravity else {}
        demand = gravity_demand(graph, **options, **table.given("period_hours"))
    demand.synthetic |= table.synthetic
    return demand if table.scale in (None, 1) else _scaled(demand, table.scale or 1)


def _written_out(
    rows: list[TripRow], graph: nx.MultiDiGraph, period_hours: float | None, drop_unroutable: bool
) -> Demand:
    if len({row.user_class is None for row in rows}) > 1:
        raise InputError("Some trips name a class and some do not. Name it in all or in none.")
    nodes = {str(node): node for node in graph}

    def node(name: str | int) -> Node:
        if str(name) not in nodes:
            raise InputError(f"The network has no node {name!r}. {suggestion(name, graph)}")
        return name if name in graph else nodes[str(name)]

    pairs = [(node(row.origin), node(row.destination)) for row in rows]
    stuck = set(Roads(graph).unroutable(pairs)) if drop_unroutable else set()
    tables: dict[str, dict[Pair, float]] = {}
    for pair, row in zip(pairs, rows, strict=True):
        if pair not in stuck:
            table = tables.setdefault(row.user_class or "", {})
            table[pair] = table.get(pair, 0.0) + row.trips
    dropped = sum(row.trips for pair, row in zip(pairs, rows, strict=True) if pair in stuck)
    notes = [f"{dropped:,.10g} trips have no route, and were dropped."] if dropped else []
    return Demand(tables.pop("", {}), by_class=tables, period_hours=period_hours, notes=notes)


def _scaled(demand: Demand, scale: float) -> Demand:
    def times(table: Mapping[Any, float]) -> dict[Any, float]:
        return {key: trips * scale for key, trips in table.items()}

    total = scale * sum(demand.values())
    return Demand(
        times(demand),
        by_class={name: times(table) for name, table in demand.by_class.items()},
        period_hours=demand.period_hours,
        synthetic=demand.synthetic,
        tally=times(demand.tally),
        notes=[*demand.notes, f"The trips were then scaled by {scale:g}, to {total:,.10g}."],
    )


def _classes(document: Document, roads: Roads, demand: Demand) -> list[UserClass]:
    tables, classes = document.tables.classes, []
    for index, table in enumerate(tables):
        with document.at("classes", index, "banned"):
            banned = [roads.edges[edge] for edge in _chosen(roads, table.banned)]
        with document.at("classes", index):
            factors = table.given(
                "toll_multiplier", "emission_factor", "cost_factor", "car_equivalents"
            )
            share, value = _share(table, demand, len(tables)), _value(table, roads)
            classes.append(UserClass(table.name, share, value, banned=banned, **factors))
    return classes


def _share(table: ClassTable, demand: Demand, classes: int) -> float:
    if demand.by_class:
        return _share_of_trips(demand, table.name)
    if table.share is None and classes > 1:
        raise InputError(f"Class {table.name!r} has no share. Give shares that sum to 1.")
    return 1.0 if table.share is None else table.share


def _share_of_trips(demand: Demand, name: str) -> float:
    return sum(demand.by_class.get(name, {}).values()) / (sum(demand.values()) or 1)


def _value(table: ClassTable, roads: Roads) -> Quadratic | Linear:
    if len(table.given("money_per_hour", "money_per_time_unit")) != 1:
        raise InputError(
            f"Class {table.name!r} needs one value of time. Give money_per_hour, or "
            "money_per_time_unit for the network's own unit of time."
        )
    value_of_time = table.money_per_time_unit or 0.0
    if table.money_per_hour is not None:
        if roads.units.time not in HOURS_PER_UNIT:
            raise InputError(
                f"Class {table.name!r} has money_per_hour, but the network's unit of time is not "
                f"known. Set units.time to one of {listing(HOURS_PER_UNIT)}, or give "
                "money_per_time_unit."
            )
        value_of_time = table.money_per_hour * HOURS_PER_UNIT[roads.units.time]
    targets = table.given("target", "relative_target")
    if table.value == "quadratic":
        points = {name: (point.cost, point.time) for name, point in targets.items()}
        return Quadratic(value_of_time=value_of_time, **points)
    if targets:
        raise InputError(f"Class {table.name!r} is linear, so it has no target. Remove that.")
    return Linear(value_of_time)


def _assumed_classes(graph: nx.MultiDiGraph, demand: Demand, notes: list[str]) -> list[UserClass]:
    source = graph.graph.get("source_format")
    if source == "pricing":  # the instances define their drivers, so nothing is assumed
        return [UserClass("driver", 1.0, Linear(0.0))]
    classes = list(default_classes(graph))
    usual = max(classes, key=lambda each: each.share)
    if source == "tntp":  # TNTP's costs are in units of time, unless its units were given
        in_money = graph.graph.get("money_unit")
        usual = UserClass("driver", 1.0, Linear(usual.value.value_of_time if in_money else 1.0))
        classes = [usual]
    if demand.by_class:
        known = {each.name: each for each in classes}
        classes = [
            replace(known.get(name, usual), name=name, share=_share_of_trips(demand, name))
            for name in demand.by_class
        ]
    money, time = graph.graph.get("money_unit") or "money", graph.graph.get("time_unit")
    values = ", ".join(
        f"{each.value.value_of_time:g} for {each.name} ({each.share:.0%})" for each in classes
    )
    notes.append(
        f"No user classes were given. The assumed value of time, in {money} per "
        f"{time or 'unit of time'}, is {values}."
    )
    return classes


def _constraints(document: Document, classes: list[UserClass]) -> list[Constraint]:
    constraints: list[Constraint] = []
    for index, table in enumerate(document.tables.constraints):
        with document.at("constraints", index):
            constraints += as_constraints(Constraint(**table.given()), [c.name for c in classes])
    return constraints


def _chosen(roads: Roads, selectors: list[Selector]) -> list[int]:
    """The edges that any of the selectors picks."""
    chosen: set[int] = set()
    for each in selectors:
        named = each.given("name", "ref", "highway") | each.where
        chosen.update(select(roads, ids=each.ids, tolled=each.tolled, named=named))
    return sorted(chosen)


def _tolled(document: Document, roads: Roads, notes: list[str]) -> nx.MultiDiGraph:
    tables = document.tables
    # Roads are chosen first, since `tolled` asks about the network's own marks.
    chosen = []
    for index, table in enumerate(tables.tolls):
        with document.at("tolls", index, "roads"):
            chosen.append(_chosen(roads, table.roads or []))
    cleared = [] if tables.network.keep_tolls else _clear_open_tolls(roads)
    names: set[str] = set()
    for index, (table, edges) in enumerate(zip(tables.tolls, chosen, strict=True)):
        with document.at("tolls", index):
            if table.name in names:
                raise InputError(f"Two tolls are named {table.name!r}. Rename one, or join them.")
            if bool(edges) == (table.cordon is not None):
                raise InputError(f"Toll {table.name!r} needs roads or a cordon. Give one of them.")
            names.add(table.name)
            tariff = Tariff(**table.given("name", "per", "min_price", "max_price", "price", "step"))
            if table.cordon is None:
                toll_roads(roads, tariff, edges, override=table.override)
            else:
                area = _area(document, roads, table.cordon)
                toll_area(roads, tariff, area, override=table.override)
    if freed := sum("toll" not in data for data in cleared):
        notes.append(
            f"{freed:,} edges that the network marks as tolled are in none of the study's tolls, "
            "and count as free."
        )
    return roads.to_graph()


def _clear_open_tolls(roads: Roads) -> list[dict[str, Any]]:
    """Remove the network's tolls that have no fixed price, and return their edges' data."""
    marked = [data for data in roads.edge_data if as_flag(data.get("toll")) and not is_fixed(data)]
    for data in marked:
        clear_toll(data)
    return marked


def _area(document: Document, roads: Roads, cordon: CordonTable) -> Any:
    from roadtoll.io.geojson import read_polygon
    from roadtoll.model.cordon import cordon_area

    given = cordon.given()
    if given.keys() == {"polygon"}:
        return cordon_area(roads, polygon=read_polygon(document.file(given["polygon"])))
    x, y, radius = (
        ("lon", "lat", "radius_m") if roads.attributes.get("crs") else ("x", "y", "radius")
    )
    if given.keys() != {x, y, radius}:
        kind = "longitudes and latitudes" if x == "lon" else "no crs"
        raise InputError(
            f"The cordon has {listing(given) or 'no keys'}. The network has {kind}, so give "
            f"{x}, {y} and {radius}, or else only a polygon file."
        )
    return cordon_area(roads, centre=(given[x], given[y]), radius=given[radius])
