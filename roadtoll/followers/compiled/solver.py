"""Prepares a model for the kernels, and turns their answers into routes and totals."""

import numpy as np

from roadtoll._types import Floats, Ints
from roadtoll.errors import SolverError
from roadtoll.flow.arrays import FlowModel
from roadtoll.followers import ties
from roadtoll.followers.compiled import search
from roadtoll.followers.compiled.core import Core, build_core, gather
from roadtoll.followers.protocol import FIRST_TOLL, POLLUTION, Assignment

_QUADRATIC_LEANS = (ties.EFFICIENCY, 0.12, 0.25, 0.38, 0.5, 0.65, 0.82, 1 - ties.TOLL)
_ARC_VISITS_PER_TASK = 100_000


class CompiledSolver:
    """Solves each follower's QP by shortest-path searches on the contracted network."""

    def __init__(self, model: FlowModel, *, contract: bool | None = None) -> None:
        self.model = model
        classes = model.classes
        cores: dict[bytes, Core] = {}
        alike: dict[tuple[bytes, float, float], list[int]] = {}
        for index in np.unique(model.followers.user_class).tolist():
            roads = classes.usable[index].tobytes()
            if roads not in cores:
                cores[roads] = build_core(model, classes.usable[index], contract=contract)
            view = roads, classes.cost_factor[index], classes.toll_multiplier[index]
            alike.setdefault(view, []).append(index)
        self._groups = [_Group(model, cores[view[0]], members) for view, members in alike.items()]
        self.arc_visits = sum(group.arc_visits for group in self._groups)
        self.batch_size = max(1, _ARC_VISITS_PER_TASK // self.arc_visits)

    @property
    def targets(self) -> Floats:
        """The (cost, time) that each follower aims at; zeros for a linear one."""
        targets = np.zeros((len(self.model.followers), 2))
        for group in self._groups:
            targets[group.followers] = group.targets
        return targets

    def totals(self, prices: Floats, gap: float = 0.0) -> tuple[Floats, Floats]:
        totals = self._blank_totals(len(prices))
        for first in range(0, len(prices), self.batch_size):
            rows = slice(first, first + self.batch_size)
            for group in self._groups:
                group.route(prices[rows], totals[rows], _room_for(0, 0))
        totals[:, :, POLLUTION] *= self.model.classes.emission_factor
        return totals, np.zeros(len(prices))

    def assign(self, prices: Floats, gap: float = 0.0) -> Assignment:
        prices = np.array(prices, dtype=float)
        parts = [group.routes(prices, self._blank_totals(1)) for group in self._groups]
        follower, share, lengths, edges = (
            np.concatenate(each) for each in zip(*parts, strict=True)
        )
        offsets = np.append(0, np.cumsum(lengths))
        if len(parts) > 1:
            order = np.argsort(follower, kind="stable")
            follower, share = follower[order], share[order]
            offsets, edges = gather(offsets, edges, order)
        model = self.model
        return Assignment(
            model, prices, follower, share, offsets, edges, model.time, model.pollution
        )

    def _blank_totals(self, rows: int) -> Floats:
        return np.zeros((rows, len(self.model.classes), FIRST_TOLL + len(self.model.tolls.names)))


class _Group:
    """The followers whose classes see the same roads at the same costs."""

    def __init__(self, model: FlowModel, core: Core, members: list[int]) -> None:
        classes, self.core, self.time_scale = model.classes, core, ties.time_scale(model)
        self.followers = np.flatnonzero(np.isin(model.followers.user_class, members))
        user_class = model.followers.user_class[self.followers]
        cost_factor = classes.cost_factor[members[0]]
        self.keys = core.keys * (cost_factor, 1)
        value_of_time = classes.value_of_time / self.time_scale
        lean = np.array(list(map(ties.linear_lean, value_of_time, classes.quadratic)))
        lean[classes.quadratic & (value_of_time > 0)] = -1
        leans = {each for each in lean[members] if each >= 0}
        if (lean[members] < 0).any():
            leans |= set(_QUADRATIC_LEANS)
        units = model.tolls.units[core.first_edge] * classes.toll_multiplier[members[0]]
        by_tail = np.argsort(core.tail, kind="stable")
        vertices = np.arange(core.vertex_count + 1)
        self.graph = search.Graph(
            first_in=np.searchsorted(core.head, vertices),
            tail=core.tail,
            first_out=np.searchsorted(core.tail[by_tail], vertices),
            out_arc=by_tail,
            out_head=core.head[by_tail],
            toll=model.tolls.of_edge[core.first_edge],
            figures=np.column_stack((core.figures * (cost_factor, 1, 1), units)),
            leans=np.array(sorted(leans)),
        )
        self.tolled = np.flatnonzero(self.graph.toll >= 0)
        origin = core.vertex[model.followers.origin[self.followers]]
        destination = core.vertex[model.followers.destination[self.followers]]
        self.targets = classes.target[user_class]
        if classes.ideal_factor[members].any():
            ideal = self._ideal_points(origin, destination, model.tolls.lower)
            self.targets += classes.ideal_factor[user_class] * ideal
        tastes = np.column_stack(
            (
                lean[user_class],
                self.targets * (1, self.time_scale),
                value_of_time[user_class],
                model.followers.trips[self.followers],
            )
        )
        self.trips = search.Trips(origin, destination, user_class, tastes)
        self.arc_visits = len(np.unique(origin)) * len(core.tail) + 20 * len(origin)

    def route(self, prices: Floats, totals: Floats, routes: search.Routes) -> Ints:
        """Add to the totals, write the routes that fit, and count all routes and their arcs."""
        prices = np.require(prices, float, ("C", "W"))
        keys = np.repeat(self.keys[None], len(prices), axis=0)
        cost, time = self.keys[self.tolled].T
        keys[:, self.tolled, 0], keys[:, self.tolled, 1] = ties.tolled_keys(
            cost, time, self._charges(prices)
        )
        scratch = self._scratch(len(self.graph.leans))
        failed = search.route_all(
            self.graph, self.trips, keys, prices, self.time_scale, scratch, totals, routes
        )
        if failed >= 0:
            raise SolverError(
                f"The compiled solver failed on follower {self.followers[failed]}. Check that "
                "costs, times and tolls are of ordinary size, or use follower='cvxpy'."
            )
        return scratch.counters[1:]

    def routes(self, prices: Floats, totals: Floats) -> tuple[Ints, Floats, Ints, Ints]:
        """Each route's follower, share and number of edges, and all their edges."""
        most = 2 * len(self.followers)
        routes = _room_for(most, most * min(self.core.vertex_count, 64))
        count, arcs = self.route(prices[None], totals, routes)
        if arcs > len(routes.arcs):
            routes = _room_for(count, arcs)
            self.route(prices[None], totals, routes)
        offsets, edges = gather(self.core.offsets, self.core.edges, routes.arcs[:arcs])
        lengths = np.diff(offsets[routes.end[:count]], prepend=0)
        return self.followers[routes.follower[:count]], routes.share[:count], lengths, edges

    def _charges(self, prices: Floats) -> Floats:
        units = self.graph.figures[self.tolled, FIRST_TOLL]
        charges: Floats = prices[..., self.graph.toll[self.tolled]] * units
        return charges

    def _ideal_points(self, origin: Ints, destination: Ints, lowest: Floats) -> Floats:
        keys = self.graph.figures[:, :2].copy()
        keys[self.tolled, 0] += self._charges(lowest)
        graph, scratch = self.graph._replace(leans=np.array([0.0, 1.0])), self._scratch(2)
        ideal = np.empty((len(origin), 2))
        for same in np.split(np.arange(len(origin)), np.flatnonzero(np.diff(origin)) + 1):
            search.grow_trees(graph, keys, origin[same[0]], scratch)
            ideal[same] = scratch.distance[destination[same]]
        return ideal

    def _scratch(self, lanes: int) -> search.Scratch:
        vertices, arcs, slots = self.core.vertex_count, len(self.core.tail), search.MOST_ROUTES + 1
        return search.Scratch(
            distance=np.empty((vertices, lanes)),
            order=np.empty(vertices, dtype=np.int64),
            state=np.empty(vertices, dtype=np.int64),
            remaining=np.empty(vertices),
            onward=np.zeros((vertices, 3), dtype=np.int64),
            heap_keys=np.empty(arcs + 1),
            heap_items=np.empty(arcs + 1, dtype=np.int64),
            frontier=np.empty((slots, 3)),
            route_end=np.zeros(slots + 1, dtype=np.int64),
            route_arcs=np.empty(slots * vertices, dtype=np.int64),
            counters=np.zeros(3, dtype=np.int64),
        )


def _room_for(routes: int, arcs: int) -> search.Routes:
    follower, end = np.empty((2, routes), dtype=np.int64)
    return search.Routes(follower, np.empty(routes), end, np.empty(arcs, dtype=np.int64))
