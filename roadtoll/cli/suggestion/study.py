"""The study that suggestions start from, and its variants with other tolls."""

from collections.abc import Collection
from itertools import count
from typing import Any

import numpy as np
import shapely

from roadtoll._types import Edge
from roadtoll.errors import InputError, listing
from roadtoll.evaluation.evaluate import evaluate
from roadtoll.evaluation.outcome import assignment_of
from roadtoll.io.scenario.build import build_scenario
from roadtoll.io.scenario.parse import Document
from roadtoll.io.scenario.parts.areas import with_areas
from roadtoll.io.scenario.parts.demand import demand_file
from roadtoll.io.scenario.parts.network import build_network
from roadtoll.model.network.tolls import tolls_on
from roadtoll.model.scenario import Scenario, roads_of, tolls_of
from roadtoll.prepare.defaults.major_roads import without_connectors
from roadtoll.prepare.edge_lines import node_points
from roadtoll.prepare.gateways import edge_ranks
from roadtoll.prepare.osm.osm_tags import TERTIARY_RANK, UNKNOWN_RANK
from roadtoll.prepare.schemes.cordon import cordon_area
from roadtoll.prepare.schemes.tariffs import set_tolls

Keys = dict[str, Any]

_NODES_WITHIN_REACH = 0.8  # The default radius holds this share of the nodes.
_ROUGH_GAP = 1e-3
_PRICE_KEYS = ("min", "max", "step", "today", "optional")


class Study:
    """A suggestion takes the place of the tolls that the study searches.

    Whatever is charged today stays, at today's price, so that all gains are over the same today.
    A cordon that goes stays as an area, since an objective or a constraint may name it.
    """

    def __init__(self, document: Document) -> None:
        if (trips := demand_file(document)) is not None:
            document = document.amended({"demand.file": str(trips.absolute())})
        self.document, self._network = document, build_network(document)
        self.scenario = build_scenario(document, self._network)
        self.roads, written = roads_of(self.scenario), document.written()
        self._tolls: list[Keys] = []
        self._areas: list[Keys] = written.get("areas", [])
        for toll in written.get("tolls", []):
            if (price := _price_today(toll)) is not None:
                kept = {key: value for key, value in toll.items() if key not in _PRICE_KEYS}
                self._tolls.append(kept | {"price": price})
            elif "cordon" in toll:
                self._areas.append({"name": toll["name"], **toll["cordon"]})
        self._taken = {each["name"] for each in (*self._tolls, *self._areas)}
        self._taken |= set(np.compress(tolls_of(self.scenario).today > 0, self.scenario.toll_names))

    def free_name(self, wanted: str, besides: Collection[str] = ()) -> str:
        """A name for a new toll."""
        names = (wanted if number == 1 else f"{wanted} {number}" for number in count(1))
        return next(name for name in names if name not in self._taken and name not in besides)

    def with_tolls(self, new: list[Keys]) -> Document:
        """The study's tables with these tolls in place of its searched ones."""
        adds_to_others = bool(self._tolls or tolls_of(self.scenario).today.any())
        tolls = [
            *self._tolls,
            *(each | {"stack": True} if adds_to_others else each for each in new),
        ]
        changes: Keys = {"tolls": tolls, "areas": self._areas}
        if self.document.tables.network.keep_tolls:
            changes["network.keep_tolls"] = False
        return self.document.amended(changes)

    def built(self, document: Document) -> Scenario:
        """The scenario of such tables."""
        scenario = build_scenario(document, with_areas(document, self._network))
        before, now = tolls_of(self.scenario), tolls_of(scenario)
        if (changed := ~np.isclose(now.charges(now.today), before.charges(before.today))).any():
            names = (
                before.names[toll] for toll in np.unique(before.first_toll[changed]) if toll >= 0
            )
            raise InputError(
                f"Without the searched toll {listing(names)}, today's charges would change. Give "
                "what its roads cost today as a toll with a fixed price under [[tolls]]."
            )
        return scenario.replace(uncertainty=None)

    def without_searched_tolls(self) -> Scenario:
        """Tables with no toll would get the default ones, so one stands in until they are built."""
        name, edge = self.free_name("stand-in"), self.roads.edges[0]
        toll = {"name": name, "roads": {"ids": [edge_id(edge)]}, "price": 0.0}
        graph = (scenario := self.built(self.with_tolls([toll]))).graph.copy()
        data = graph.edges[edge]
        set_tolls(data, [each for each in tolls_on(data) if each.get("toll_group") != name])
        return scenario.replace(graph=graph)

    def candidates(self, which: str) -> list[Edge]:
        """The main roads, all roads, or those of the study's searched tolls."""
        tolls, ranks = tolls_of(self.scenario), edge_ranks(self.roads)
        chosen = without_connectors(self.roads, np.ones(len(ranks), dtype=bool))
        if which == "tolls":
            chosen = tolls.charged_by(tolls.lower < tolls.upper)
            if not chosen.any():
                raise InputError("The study searches no toll. Give --candidates main or all.")
        elif which == "main" and (ranks[chosen] <= TERTIARY_RANK).any():
            chosen &= (ranks <= TERTIARY_RANK) | (ranks == UNKNOWN_RANK)
        return [self.roads.edges[edge] for edge in np.flatnonzero(chosen)]

    def mean_trip_cost(self) -> float:
        """The generalised cost of a mean trip, to one digit."""
        solved = assignment_of(evaluate(self.scenario, {}, gap=_ROUGH_GAP))
        return float(f"{np.average(solved.generalised_costs, weights=solved.trips):.1g}") or 1.0

    def middle(self) -> tuple[float, float]:
        """The median of the nodes' places."""
        x, y = (float(f"{each:.7g}") for each in np.nanmedian(node_points(self.roads), axis=0))
        return x, y

    def usual_radius(self, centre: tuple[float, float]) -> float:
        """A radius about a centre that holds most of the nodes."""
        circle = cordon_area(self.roads, centre=centre, radius=1.0)
        corners = np.reshape(circle.bounds, (2, 2))
        places = node_points(self.roads) - shapely.get_coordinates(circle.centroid)
        distances = np.hypot(*(2 * places / np.ptp(corners, axis=0)).T)
        return float(f"{np.nanquantile(distances, _NODES_WITHIN_REACH):.2g}") or 1.0


def edge_id(edge: Edge) -> list[int | str]:
    """An edge as a selector's `ids` give it."""
    return [part if type(part) is int else str(part) for part in edge]


def _price_today(toll: Keys) -> float | None:
    """A table's price today, or None if it is searched and free today."""
    fixed = toll.get("price", toll.get("max") if toll.get("min") == toll.get("max") else None)
    price: float | None = toll.get("today", None if toll.get("optional") else fixed)
    return price or None
