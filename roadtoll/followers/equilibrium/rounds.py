"""One solve: rounds that add better routes and then balance the traffic among them."""

from dataclasses import dataclass

import numpy as np

from roadtoll._types import Bools, Floats, Ints
from roadtoll.followers.equilibrium import columns, tables
from roadtoll.followers.equilibrium.network import Network
from roadtoll.followers.equilibrium.shifts import balance_routes, split_routes
from roadtoll.followers.equilibrium.tables import Indices, Routes
from roadtoll.followers.equilibrium.trees import mend_trees

_LABELS_AT_ONCE = 60_000
_MOST_LABELS_KEPT = 40_000_000
_MOST_ROUNDS, _PATIENCE = 1000, 40
P = dict(
    share=0.02, floor=0.1, passes=100, worth=0.1, skip=0.01, damping=1.0, log=False, worth2=0.0, mom=0, k=1
)


@dataclass(frozen=True, eq=False)
class Equilibrium:
    """A solved policy, with all that a warm start needs. Its arrays are never changed."""

    prices: Floats
    routes: Routes
    volumes: Floats
    links: Floats
    haste: Floats
    orders: Indices | None
    gap: float
    rounds: int


def equilibrate(
    network: Network, prices: Floats, gap: float, start: Equilibrium | None
) -> Equilibrium:
    """Iterate until the relative gap is at most `gap`, or has stopped falling."""
    solve = _Solve(network, prices, gap, start)
    if start is None:
        solve.survey(0.0)
        solve.adopt_routes()
        solve.load()
    # However small the gap, one round runs in full, so that drivers with a tie all obey the rule.
    reached = solve.survey(0.0)
    record, record_round = np.inf, 0
    for rounds in range(1, _MOST_ROUNDS + 1):
        solve.adopt_routes()
        solve.balance(max(P["share"] * min(reached, 1.0), P["floor"] * gap), P["damping"])
        solve.load()
        reached = solve.survey(max(P["worth"] * gap, P["worth2"] * reached))
        if P["log"]:
            print(rounds, reached, len(solve.routes.share), solve.info)
        if reached < 0.9 * record:
            record, record_round = reached, rounds
        if reached <= gap or rounds - record_round > _PATIENCE:
            break
    haste = solve.verdicts[:, columns.HASTE].copy()
    return Equilibrium(
        prices, solve.routes, solve.volumes, solve.links, haste, solve.orders, reached, rounds
    )


def kept_routes(
    routes: Routes, keep: Bools, new_offsets: Ints, new_edges: Indices | None = None
) -> Routes:
    """Each follower's routes that are marked, followed by its new one."""
    most = int(keep.sum()) + np.count_nonzero(np.diff(new_offsets))
    merged = Routes(
        np.empty_like(routes.first),
        np.empty(most),
        np.empty(most + 1, dtype=np.int64),
        np.empty(len(routes.edges) + new_offsets[-1], dtype=np.uint32),
    )
    fresh = routes.edges if new_edges is None else new_edges
    columns.merge_routes(routes, keep, new_offsets, fresh, merged)
    return merged._replace(edges=merged.edges[: merged.offsets[-1]])


class _Solve:
    """The working arrays of one solve. Kernels get small jobs, so that Ctrl-C is soon heard."""

    def __init__(
        self, network: Network, prices: Floats, gap: float, start: Equilibrium | None
    ) -> None:
        self.network, model = network, network.model
        self.tastes = network.tastes(gap)
        followers, vertices, edges = len(model.followers), model.vertex_count, len(model.tail)
        self.figures = np.column_stack((model.cost, model.tolls.charges(prices), model.time))
        shape = (len(network.origins), len(network.within), vertices)
        self.orders: Indices | None = None
        if start is None:
            nothing = np.zeros(followers + 1, dtype=np.int64)
            self.routes = Routes(nothing, np.zeros(0), nothing[:1], np.zeros(0, dtype=np.uint32))
            self.volumes = np.zeros((len(model.classes), edges))
            if np.prod(shape) <= _MOST_LABELS_KEPT:
                self.orders = np.zeros(shape, dtype=np.uint32)
        else:
            self.routes, self.volumes = start.routes, start.volumes
            self.orders = None if start.orders is None else start.orders.copy()
        self.links = network.links(self.volumes)

        at_once = min(max(_LABELS_AT_ONCE // (shape[1] * vertices), 1), shape[0])
        self.distances = np.empty((at_once, *shape[1:]))
        self.parents = np.empty(self.distances.shape, dtype=np.uint32)
        self.verdicts = np.empty((followers, columns.EXCESS + 1))
        self.new_offsets = np.zeros(followers + 1, dtype=np.int64)
        self.new_edges = np.empty(8 * followers + 2 * vertices, dtype=np.uint32)
        room = 2 * (edges + vertices)
        self.heap = np.empty(room), np.empty(room, dtype=np.int64)
        self.lists = np.empty(room, dtype=np.int64), np.empty(room, dtype=np.int64)
        self.remaining = np.full(vertices, np.inf)

    def load(self) -> None:
        """Put the routes' traffic on the links afresh, free of the rounding of many shifts."""
        self.volumes = np.zeros_like(self.volumes)
        columns.add_volumes(self.routes, self.network.drivers, self.volumes)
        self.links = self.network.links(self.volumes)

    def survey(self, worthwhile: float) -> float:
        """Find each follower's best route at the present times, and return the relative gap."""
        network, drivers = self.network, self.network.drivers
        self.figures[:, 2] = self.links[tables.TIME]
        self.keep = np.empty(len(self.routes.share), dtype=bool)
        sums = np.empty((np.diff(self.routes.first).max(), 3))
        columns.judge_routes(
            self.routes, drivers, self.tastes, self.figures, sums, self.verdicts, self.keep
        )
        weights, done = network.weights(self.tastes, self.figures), 0
        for first in range(0, len(network.origins), len(self.distances)):
            these = slice(first, first + len(self.distances))
            origins, stops = network.origins[these], network.stops[these]
            trees = self.distances, self.parents
            orders = np.zeros_like(self.parents) if self.orders is None else self.orders[these]
            mend_trees(
                network.graph, origins, weights, network.within, orders, *trees,
                *self.heap, *self.lists,
            )  # fmt: skip
            while done < stops[-1]:
                done = columns.find_routes(
                    network.graph, drivers, self.tastes, done, origins, stops, weights, *trees,
                    self.figures, self.verdicts, worthwhile, self.new_offsets, self.new_edges,
                    *self.heap, self.remaining, *self.lists,
                )  # fmt: skip
                if done < stops[-1]:
                    self.new_edges = np.append(self.new_edges, self.new_edges)
        return self._gap()

    def _gap(self) -> float:
        """The larger of two gaps: in money, and in time among thrifty drivers' cheapest routes."""
        drivers, tastes = self.network.drivers, self.tastes
        lost = drivers.trips * self.verdicts[:, columns.EXCESS]
        excess = np.bincount(drivers.user_class, lost, len(self.volumes))
        cost, charge, time = np.einsum("ce,ef->fc", self.volumes, self.figures)
        money = tastes.cost_factor * cost + tastes.toll_multiplier * charge
        time = tastes.value_of_time * time
        thrifty = tastes.thrifty
        totals = (money.sum() + time[~thrifty].sum(), 2 * time[thrifty].sum())
        self.scale = float(min((total for total in totals if total > 0), default=0.0))
        excesses = (excess[~thrifty].sum(), excess[thrifty].sum())
        return max(
            float(lost / total) if total > 0 else float(lost > 0)
            for lost, total in zip(excesses, totals, strict=True)
        )

    def adopt_routes(self) -> None:
        self.routes = kept_routes(self.routes, self.keep, self.new_offsets, self.new_edges)

    def balance(self, goal: float, damping: float) -> None:
        """Shift traffic until the gap among the present routes is about `goal`."""
        routes, drivers = self.routes, self.network.drivers
        counts = np.diff(routes.first)
        members = np.flatnonzero(counts > 1)
        size = counts[members].sum() + len(members)
        parts = Routes(
            np.empty(len(members) + 1, dtype=np.int64),
            np.empty(size),
            np.empty(size + 1, dtype=np.int64),
            np.empty_like(routes.edges),
        )
        money, edges = np.empty(size), len(self.figures)
        users = np.zeros(edges, dtype=np.int64)
        split_routes(routes, drivers, self.tastes, self.figures, members, users, parts, money)
        touched, amounts = np.empty(edges, dtype=np.uint32), np.empty(edges)
        before, run, last = parts.share.copy(), 0, np.inf
        mat = None
        for passes in range(P["passes"]):
            damping = P["damping"] if passes % 12 >= 4 else 1.0
            if P["mom"] and passes >= P["mom"] and passes % P["mom"] == 0:
                if mat is None:
                    from scipy import sparse
                    mat = sparse.csr_array((np.ones(parts.offsets[-1]), parts.edges[:parts.offsets[-1]], parts.offsets), shape=(size, edges)).T
                    sizes = np.diff(parts.first)
                    w = np.repeat(drivers.trips[members] * self.tastes.car_equivalents[drivers.user_class[members]], sizes)
                    before = parts.share.copy(); pushed = before.copy()
                    continue
                drift = parts.share - before
                fresh = parts.share - pushed
                before = parts.share.copy()
                run = run + 1 if (w * drift) @ fresh > 0 else 0
                push = drift * (run / (run + P["k"]))
                lim = np.ones(size)
                np.divide(before, -push, out=lim, where=before + push < 0)
                push *= np.repeat(np.minimum.reduceat(lim, parts.first[:-1]), sizes)
                parts.share[:] = np.maximum(before + push, 0)
                pushed = parts.share.copy()
                from roadtoll.followers.equilibrium.shifts import load_links
                load_links(self.links, self.network._every_edge, mat @ (w * push), edges, 1.0)
            residual = balance_routes(
                self.links, parts, money, drivers, self.tastes, members, touched, amounts,
                P["skip"] * goal, damping,
            )  # fmt: skip
            if residual <= goal * self.scale:
                break
        self.info = (len(members), int(parts.offsets[-1]), passes + 1, residual / (self.scale or 1))
        routes.share[np.repeat(counts > 1, counts)] = np.delete(parts.share, parts.first[1:] - 1)
