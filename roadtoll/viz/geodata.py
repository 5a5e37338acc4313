"""A policy's edges and routes as GeoDataFrames."""

from collections.abc import Iterable
from typing import Any

import geopandas
import numpy as np
import pandas as pd
import shapely

from roadtoll._types import Pair
from roadtoll.evaluation.outcome import Outcome
from roadtoll.model.network.road_names import road_name
from roadtoll.model.scenario import Scenario, roads_of, tolls_of
from roadtoll.results.result import Result
from roadtoll.viz.geometry import Lines, geometry_of
from roadtoll.viz.names import full_credit, price_texts
from roadtoll.viz.shown_policy import (
    Policy,
    ShownPolicy,
    checked_trip,
    edge_column,
    edge_impacts,
    edge_numbers,
    largest_trips,
)
from roadtoll.viz.toll_places import by_edge

_ROUTE_COLUMNS = ["origin", "destination", "user_class", "share", "trips", "cost", "time", "toll"]


def policy_edges(source: Result | Outcome, policy: Policy = None) -> geopandas.GeoDataFrame:
    """Tabulate each edge's price, volume and pollutants, and their change from the lowest tolls.

    Parameters
    ----------
    source
        A result, or an outcome of `evaluate`.
    policy
        A row number of `result.front`, or a name in `result.highlights` such as `"richest"`. By
        default, the compromise. An outcome takes none.

    Returns
    -------
    geopandas.GeoDataFrame
        A row for each edge, in the graph's `crs` and units, with the columns of an export's `edges`
        layer. NOx and PM2.5 are among them if the study shows those totals. An edge whose ends have
        no coordinates has no geometry.
    """
    shown = ShownPolicy(source, policy)
    scenario, table = shown.scenario, shown.outcome.edges.copy()
    table.insert(3, "name", [road_name(data) or None for data in roads_of(scenario).edge_data])
    _add_other_tolls(table, shown.outcome)
    for column in ("volume", *edge_impacts(shown.outcome)):
        before = edge_column(shown.baseline, column)
        table[f"baseline_{column}"] = before
        table[f"{column}_change"] = table[column] - before
    return _framed(scenario, table, _real_shapes(scenario))


def policy_routes(
    source: Result | Outcome, policy: Policy = None, *, trips: Iterable[Pair] | None = None
) -> geopandas.GeoDataFrame:
    """Tabulate the routes that each class takes, with their shares, costs and times.

    Parameters
    ----------
    source
        A result, or an outcome of `evaluate`.
    policy
        A row number of `result.front`, or a name in `result.highlights` such as `"richest"`. By
        default, the compromise. An outcome takes none.
    trips
        Some `(origin, destination)` pairs of the demand. By default, all.

    Returns
    -------
    geopandas.GeoDataFrame
        A row for each route and class, in the graph's `crs` and units, with the columns of an
        export's `routes` layer. A route through a node without coordinates has no geometry.
    """
    outcome = ShownPolicy(source, policy).outcome
    scenario, followers = outcome.scenario, outcome.followers
    keys = zip(followers["origin"], followers["destination"], followers["user_class"], strict=True)
    travellers = dict(zip(keys, followers["trips"], strict=True))
    real, lines = ~shapely.is_missing(_real_shapes(scenario)), Lines.of(geometry_of(scenario).true)
    rows, shapes = [], []
    for trip in largest_trips(outcome) if trips is None else map(checked_trip, trips):
        made: dict[tuple[Any, ...], Any] = {}  # classes often go the same way
        for route in outcome.routes(*trip):
            count = route.share * travellers[(*trip, route.user_class)]
            rows.append(
                (*trip, route.user_class, route.share, count, route.cost, route.time, route.toll)
            )
            if (way := tuple(route.edges)) not in made:
                edges = edge_numbers(scenario, route)
                points = lines.take(edges).points
                moved = np.append(True, np.diff(points, axis=0).any(axis=1))
                moved[-1] |= moved.sum() < 2
                made[way] = shapely.linestrings(points[moved]) if real[edges].all() else None
            shapes.append(made[way])
    table = pd.DataFrame(rows, columns=_ROUTE_COLUMNS, dtype=object)
    return _framed(scenario, table.astype(dict.fromkeys(_ROUTE_COLUMNS[3:], float)), shapes)


def _add_other_tolls(table: pd.DataFrame, outcome: Outcome) -> None:
    """Add what `toll`, `price` and `charge` cannot say of stacked tolls and tolls per trip."""
    tolls = tolls_of(outcome.scenario)
    on_edges, place = by_edge(tolls.entries), list(table.columns).index("charge") + 1
    if tolls.per_trip.any():
        prices = np.array([outcome.tolls[name] for name in tolls.names])
        table.insert(place, "trip_charge", tolls.charges(prices * tolls.per_trip))
    if len(on_edges) < len(tolls.entries.edge):
        texts = price_texts(outcome.scenario, outcome.tolls)
        listed = [
            "; ".join(f"{tolls.names[toll]}: {texts[toll]}" for toll in on_edges.get(edge, ()))
            for edge in range(len(table))
        ]
        table.insert(place, "all_tolls", [each or None for each in listed])


def _real_shapes(scenario: Scenario) -> Any:
    """The edges' lines, without those that are made up only to draw the network."""
    geometry = geometry_of(scenario)
    return np.where(
        geometry.known[geometry.tail] & geometry.known[geometry.head], geometry.true, None
    )


def _framed(scenario: Scenario, table: pd.DataFrame, shapes: Any) -> geopandas.GeoDataFrame:
    lines = geopandas.GeoSeries(shapes, index=table.index, crs=geometry_of(scenario).crs)
    frame = geopandas.GeoDataFrame(table, geometry=lines)
    units = {f"{name}_unit": unit for name, unit in vars(scenario.units).items()}
    about = {"attribution": full_credit(scenario), **units, "notes": " ".join(scenario.notes)}
    frame.attrs = {name: text for name, text in about.items() if text}
    return frame
