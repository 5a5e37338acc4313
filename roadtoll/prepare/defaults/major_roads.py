"""The roads to toll where a map marks none that matter.

An all-or-nothing assignment at the free-flow times t gives the volumes v. An edge's share of the
traffic is its part of all vehicle time, v t / Σ v t. Classes of road are tolled from motorways
down, until their shares add up to a target.
"""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from roadtoll._types import Bools, Floats, Pair
from roadtoll.errors import InputError
from roadtoll.model.network.roads import Roads
from roadtoll.model.trip_table import arrays_of
from roadtoll.prepare.defaults.all_or_nothing import AllOrNothing
from roadtoll.prepare.defaults.toll_groups import is_gantry
from roadtoll.prepare.gateways import edge_ranks
from roadtoll.prepare.osm.osm_tags import SECONDARY_RANK


@dataclass(frozen=True)
class MajorRoadParameters:
    """The constants of the choice of roads to toll.

    Attributes
    ----------
    target_share
        Lesser roads are added until the shares of the tolled edges add up to this.
    gantry_weight
        A gantry has next to no length, so its share is gantry_weight × v / all trips.
    most_origins
        The assignment samples at most so many origins, which is enough to find the busy roads.
    avoidance_penalty
        Multiplies t on a road to be tolled, and its square does on one that is tolled already.
        A shortest path then takes such a road only where it has no other way.
    top_up_rounds
        How often the busiest other edges replace those that had to stay free.
    """

    target_share: float = 0.3
    gantry_weight: float = 0.25
    most_origins: int = 200
    avoidance_penalty: float = 1e4
    top_up_rounds: int = 4


PARAMETERS = MajorRoadParameters()


class FreeFlowTraffic:
    """Where a demand drives before any toll. `share` is each edge's part of all driving time."""

    def __init__(self, roads: Roads, demand: Mapping[Pair, float]) -> None:
        given = arrays_of(demand)
        origin, destination = given.positions(roads.position)
        moving = (origin >= 0) & (destination >= 0) & (origin != destination) & (given.trips > 0)
        table = np.column_stack((origin, destination, given.trips))[moving]
        if not len(table):
            raise InputError(
                "The demand has no trips between nodes of the network. Give at least one."
            )
        origins = np.unique(table[:, 0])
        table = table[np.isin(table[:, 0], origins[:: -(-len(origins) // PARAMETERS.most_origins)])]
        self.roads, self._time = roads, roads.numbers("time")
        self._origins, self._destinations = table[:, :2].astype(np.int64).T
        self._trips = table[:, 2]
        self._quickest = AllOrNothing(roads, self._time)
        volume = self._volumes(self._quickest, self._trips)
        if not volume.any():
            raise InputError("No trip of the demand has a route. Check the one-way roads.")
        duration = self._time if volume @ self._time else np.ones(len(volume))
        self._per_trip: Floats = duration / float(volume @ duration)
        gantries = [index for index, data in enumerate(roads.edge_data) if is_gantry(data)]
        self._per_trip[gantries] = PARAMETERS.gantry_weight / self._trips.sum()
        self.share: Floats = volume * self._per_trip

    def _volumes(self, assignment: AllOrNothing, trips: Floats) -> Floats:
        return assignment.volumes(self._origins, self._destinations, trips)

    def non_captive_share(self, tolled: Bools) -> Floats:
        """The part of `share` that is made by trips with a way round all these edges."""
        free = self.roads.connects(self._origins, self._destinations, ~tolled)
        return self._volumes(self._quickest, self._trips * free) * self._per_trip

    def unavoidable(self, new: Bools, tolled: Bools) -> Bools:
        """The few `new` edges that must stay free for trips to keep a way round all tolls."""
        weight = self._time + (self._time.mean() or 1) / PARAMETERS.avoidance_penalty
        weight[new] *= PARAMETERS.avoidance_penalty
        weight[tolled] *= PARAMETERS.avoidance_penalty**2
        return new & (self._volumes(AllOrNothing(self.roads, weight), self._trips) > 0)


def major_roads(
    traffic: FreeFlowTraffic, tolled: Bools, *, top_up: bool, spare: bool = True
) -> tuple[Bools, int]:
    """Free edges to toll, and how many more stay free because trips have no way round them.

    These are the greatest classes of road that carry enough traffic. With `top_up` the busiest
    other edges make up what they lack, and where no road has a way round, none is spared. Nor
    is any without `spare`.
    """

    def to_spare(new: Bools) -> Bools:
        return traffic.unavoidable(new, tolled) if spare else np.zeros_like(new)

    roads, share = traffic.roads, traffic.share
    rank = edge_ranks(roads)
    for least in range(SECONDARY_RANK + 1):
        major = ~tolled & (rank <= least)
        last_chance = least == SECONDARY_RANK and not top_up
        if share[major].sum() >= PARAMETERS.target_share or last_chance:
            spared = to_spare(major)
            if share[major & ~spared].sum() >= PARAMETERS.target_share or last_chance:
                return major & ~spared, int(spared.sum())
    usable = without_connectors(roads, ~tolled & (share > 0))
    spared = np.zeros_like(tolled)
    tries = []
    for _ in range(PARAMETERS.top_up_rounds):
        chosen = _topped_up(major & ~spared, usable & ~spared, share)
        needed = to_spare(chosen)
        spared |= needed
        tries.append((chosen & ~needed, int(spared.sum())))
        if not needed.any():
            break
    best = max(tries, key=lambda each: share[each[0]].sum())
    return best if share[best[0]].any() else (_topped_up(major, usable, share), 0)


def without_connectors(roads: Roads, among: Bools) -> Bools:
    """Centroid connectors are no roads, so they count only where there is nothing else."""
    centroids = np.flatnonzero(roads.start != np.arange(len(roads.nodes)))
    real = among & (roads.tail < len(roads.nodes)) & ~np.isin(roads.head, centroids)
    return real if real.any() else among


def _topped_up(chosen: Bools, usable: Bools, share: Floats) -> Bools:
    chosen = chosen.copy()
    if (lacking := PARAMETERS.target_share - share[chosen].sum()) > 0:
        candidates = np.flatnonzero(usable & ~chosen)
        busiest = candidates[np.argsort(-share[candidates], kind="stable")]
        chosen[busiest[: np.searchsorted(np.cumsum(share[busiest]), lacking) + 1]] = True
    return chosen
