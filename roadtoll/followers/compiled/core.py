"""The core of a network: its zones and tolled edges, joined by shortcuts over all the rest."""

from dataclasses import dataclass

import numpy as np

from roadtoll._types import Bools, Floats, Ints
from roadtoll.flow.arrays import FlowModel
from roadtoll.followers import ties
from roadtoll.followers.compiled import contraction
from roadtoll.followers.compiled.contraction import ALIVE, FIRST_HALF, HEAD, SECOND_HALF, TAIL

WORTH_CONTRACTING = 1000  # edges
# (most pairs of arcs at a vertex, most arcs added): the simplest vertices go first.
_ROUNDS = (
    *((pairs, 0) for pairs in (1, 4, 4, 9, 9, 12)),
    *((pairs, 2) for pairs in (16, 20, 25, 36)),
    *((pairs, 6) for pairs in (49, 64, 100, 150, 250, contraction.MOST_CANDIDATES)),
)


@dataclass(frozen=True, eq=False)
class Core:
    """Arcs, sorted by head, among the vertices that remain. `vertex` maps the model's to these.

    `keys` are each arc's `ties.untolled_keys`, and `figures` its true cost, time and pollution.
    Arc a runs along `edges[offsets[a]:offsets[a + 1]]`; a tolled arc is a single edge.
    """

    vertex: Ints
    vertex_count: int
    tail: Ints
    head: Ints
    keys: Floats
    figures: Floats
    offsets: Ints
    edges: Ints

    @property
    def first_edge(self) -> Ints:
        return self.edges[self.offsets[:-1]]


def build_core(model: FlowModel, usable: Bools, *, contract: bool | None = None) -> Core:
    """Contract the usable edges; by default only where there are enough of them to gain."""
    usable = usable & (model.tail != model.head)
    tolled = np.flatnonzero(usable & (model.tolls.of_edge >= 0))
    free = np.flatnonzero(usable & (model.tolls.of_edge < 0))
    columns = np.column_stack((*ties.untolled_keys(model), model.cost, model.time, model.pollution))
    removed = np.zeros(model.vertex_count, dtype=bool)
    ends = np.column_stack((model.tail, model.head))
    if len(free) >= WORTH_CONTRACTING if contract is None else contract:
        stays = np.zeros(model.vertex_count, dtype=bool)
        stays[ends[tolled]] = True
        stays[model.followers.origin] = stays[model.followers.destination] = True
        space = _contract(ends[free], columns[free], stays, removed)
        alive = np.flatnonzero(space.arcs[:, ALIVE])
        lengths, pieces = _unpack(space.arcs, alive)
        arc_ends = np.concatenate((ends[tolled], space.arcs[alive][:, [TAIL, HEAD]]))
        arc_columns = np.concatenate((columns[tolled], space.keys[alive]))
        lengths = np.concatenate((np.ones(len(tolled), dtype=np.int64), lengths))
        edges = np.concatenate((tolled, free[pieces]))
    else:
        edges = np.concatenate((tolled, free))
        arc_ends, arc_columns, lengths = ends[edges], columns[edges], np.ones_like(edges)
    vertex = np.cumsum(~removed) - 1
    order = np.argsort(arc_ends[:, 1], kind="stable")
    offsets, edges = gather(np.append(0, np.cumsum(lengths)), edges, order)
    return Core(
        vertex=vertex,
        vertex_count=int((~removed).sum()),
        tail=vertex[arc_ends[order, 0]],
        head=vertex[arc_ends[order, 1]],
        keys=arc_columns[order, :2],
        figures=np.ascontiguousarray(arc_columns[order, 2:]),
        offsets=offsets,
        edges=edges,
    )


def gather(offsets: Ints, items: Ints, rows: Ints) -> tuple[Ints, Ints]:
    """Some rows of a ragged table, as new offsets and items."""
    lengths = offsets[rows + 1] - offsets[rows]
    gathered = np.append(0, np.cumsum(lengths))
    source = np.repeat(offsets[rows] - gathered[:-1], lengths)
    source += np.arange(gathered[-1])
    return gathered, items[source]


def _contract(ends: Ints, columns: Floats, stays: Bools, removed: Bools) -> contraction.Workspace:
    vertices, edges = len(stays), len(ends)
    room, heap_room = 5 * edges + 1000, 10_000
    space = contraction.Workspace(
        arcs=np.zeros((room, ALIVE + 1), dtype=np.int64),
        keys=np.zeros((room, columns.shape[1])),
        first=np.full((vertices, 2), -1),
        degree=np.zeros((vertices, 2), dtype=np.int64),
        label=np.zeros((vertices, 3)),
        seen=np.zeros(vertices, dtype=np.int64),
        heap_keys=np.zeros(heap_room),
        heap_items=np.zeros(heap_room, dtype=np.int64),
        candidates=np.zeros((contraction.MOST_CANDIDATES, 2), dtype=np.int64),
        witness=np.zeros((contraction.MOST_CANDIDATES, 2)),
        counters=np.array([edges, 0]),
    )
    space.arcs[:edges, [TAIL, HEAD]] = ends
    space.arcs[:edges, FIRST_HALF] = -1
    space.keys[:edges] = columns
    contraction.attach_edges(space)
    for most_pairs, growth in _ROUNDS:
        left = np.flatnonzero(~(stays | removed))
        left = left[np.argsort(space.degree[left].prod(axis=1), kind="stable")]
        contraction.remove_vertices(space, left, removed, most_pairs, growth)
    return space


def _unpack(arcs: Ints, shortcuts: Ints) -> tuple[Ints, Ints]:
    """How many original arcs each shortcut has, and all of those in order."""
    pieces, owner = shortcuts, np.arange(len(shortcuts))
    while (split := arcs[pieces, FIRST_HALF] >= 0).any():
        place = np.cumsum(1 + split)[split]
        halves = arcs[pieces[split]]
        pieces, owner = np.repeat(pieces, 1 + split), np.repeat(owner, 1 + split)
        pieces[place - 2], pieces[place - 1] = halves[:, FIRST_HALF], halves[:, SECOND_HALF]
    return np.bincount(owner, minlength=len(shortcuts)), pieces
