"""m-BLEAQ's members, how they rank, and which of them are worth a true solve."""

from dataclasses import dataclass, fields

import moocore
import numpy as np

from roadtoll._types import Bools, Floats, Ints
from roadtoll.bilevel.archive import Archive, distinct
from roadtoll.bilevel.fronts import extent


@dataclass(frozen=True)
class Members:
    """An entry for each candidate. Unless it is `solved`, its figures are predicted."""

    x: Floats
    objectives: Floats
    violation: Floats
    tag: Bools  # 1: truly solved, or predicted by a fit that can be trusted
    solved: Bools

    @classmethod
    def from_archive(cls, archive: Archive, rows: Ints) -> "Members":
        yes = np.ones(len(rows), dtype=bool)
        return cls(archive.x[rows], archive.objectives[rows], archive.violation[rows], yes, yes)

    def __len__(self) -> int:
        return len(self.x)

    def __getitem__(self, rows: Ints | Bools | slice) -> "Members":
        return Members(*(getattr(self, field.name)[rows] for field in fields(self)))

    def merged(self, *others: "Members") -> "Members":
        """All the members. Of several with one vector, the first stays."""
        groups = [self, *others]
        joined = (
            np.concatenate([getattr(g, field.name) for g in groups]) for field in fields(self)
        )
        members = Members(*joined)
        return members[distinct(members.x)]

    def ranked(self) -> "Members":
        """Best first: by violation, then non-domination, then tag 1 before tag 0, then crowding."""
        layer, room = np.zeros(len(self)), np.zeros(len(self))
        contenders = np.flatnonzero(self.violation == 0)
        if len(contenders):
            layer[contenders] = moocore.pareto_rank(self.objectives[contenders])
            room[contenders] = crowding_distance(self.objectives[contenders], layer[contenders])
        return self[np.lexsort((-room, ~self.tag, layer, self.violation))]


def crowding_distance(objectives: Floats, layer: Floats) -> Floats:
    """The room around each row within its layer; infinite at the layer's ends."""
    room = np.zeros(len(objectives))
    for values in (objectives / extent(objectives)).T:
        order = np.lexsort((values, layer))
        gaps = np.where(np.diff(layer[order]) == 0, np.diff(values[order]), np.inf)
        gaps = np.concatenate([[np.inf], gaps, [np.inf]])
        room[order] += gaps[:-1] + gaps[1:]
    return room


def most_promising(members: Members, front: Floats, count: int) -> Ints:
    """The `count` members whose predictions would add the most to the true front.

    Each pick counts as part of the front for the next, so that a batch does not crowd one spot.
    """
    feasible = np.flatnonzero(members.violation == 0)
    if len(feasible) <= count:
        return np.argsort(members.violation, kind="stable")[:count]
    points = members.objectives[feasible]
    scale = extent(front if len(front) > 1 else points)
    points, front = points / scale, front / scale
    gain = _lead(points, front).min(axis=1, initial=np.inf)
    lead_over_pick = _lead(points, points)
    # Whatever would extend an end of the front goes first, however little it adds.
    beats_best = points.min(axis=0) < front.min(axis=0, initial=np.inf)
    picks = list(dict.fromkeys(points.argmin(axis=0)[beats_best].tolist()))[:count]
    for turn in range(count):
        if turn == len(picks):
            picks.append(int(gain.argmax()))
        gain = np.minimum(gain, lead_over_pick[:, picks[turn]])
        gain[picks[turn]] = -np.inf
    return feasible[picks]


def _lead(points: Floats, rivals: Floats) -> Floats:
    """How far each point is ahead of each rival in its best objective; below 0 if dominated."""
    lead = rivals[:, 0] - points[:, :1]
    for column in range(1, points.shape[1]):
        np.maximum(lead, rivals[:, column] - points[:, column, None], out=lead)
    return lead
