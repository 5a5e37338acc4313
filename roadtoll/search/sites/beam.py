"""The best few selections of each size."""

import math
from collections import defaultdict

from roadtoll.search.line_search import Rank
from roadtoll.search.sites.candidates import Candidates, Selection
from roadtoll.search.sites.parameters import SITES


class Beam:
    """`beam[size]` lists that size's selections from the best down.

    A selection leads if its size is allowed and it beats the best of each smaller allowed size.
    `improvements` counts the times that a leading one has beaten the best of its own size.
    """

    def __init__(self, candidates: Candidates, empty: Selection, noise: float) -> None:
        self._allowed = range(candidates.fewest, candidates.most + 1)
        self._kept: dict[int, list[Selection]] = defaultdict(list, {0: [empty]})
        self._first_merit, self._noise = empty.rank[1], noise
        self.improvements = 0

    def __getitem__(self, size: int) -> list[Selection]:
        return self._kept[size]

    @property
    def sizes(self) -> list[int]:
        return sorted(size for size, kept in self._kept.items() if kept)

    @property
    def leading_sizes(self) -> list[int]:
        return [size for size in self.sizes if self.leads(self[size][0])]

    def offer(self, selection: Selection) -> None:
        """Keep a selection if it is among the best, in place of the same sites at worse prices."""
        kept = self[len(selection.sites)]
        if not kept or self.beats(selection.rank, kept[0].rank):
            self.improvements += self.leads(selection)
        same = [each for each in kept if each.sites == selection.sites]
        if not same or selection.rank < same[0].rank:
            others = [each for each in kept if each not in same]
            kept[:] = sorted([*others, selection], key=lambda each: each.rank)[: SITES.beam]

    def leads(self, selection: Selection) -> bool:
        size = len(selection.sites)
        smaller = (self[at][0] for at in self.sizes if at < size and at in self._allowed)
        beats_all = all(self.beats(selection.rank, each.rank) for each in smaller)
        return size in self._allowed and beats_all

    def beats(self, rank: Rank, other: Rank) -> bool:
        """Whether a rank is better than another by more than a trifle."""
        if rank[0] or other[0]:
            return rank[0] < other[0] * (1 - SITES.least_gain)
        gained = abs(self._first_merit - other[1])
        margin = max(SITES.least_gain * gained if math.isfinite(gained) else 0.0, self._noise)
        return rank[1] < other[1] - margin
