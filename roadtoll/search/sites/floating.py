"""Sequential floating selection (Pudil, Novovičová and Kittler 1994), with a beam.

The best few selections of each size are kept. A sweep goes up through the sizes. At each, it adds a
site to the best selection that has not had one added yet, and then removes a site from the best of
the next size. Where a removal beats the best of its size, the sweep goes back to there. So an early
choice is undone once later ones have made it a poor one, and later sweeps try the runners-up.
"""

from roadtoll.search.sites.candidates import Selection
from roadtoll.search.sites.elimination import eliminate
from roadtoll.search.sites.parameters import SITES
from roadtoll.search.sites.steps import Steps


class FloatingSearch:
    """The search for the best sites of each number, for one merit."""

    def __init__(self, steps: Steps) -> None:
        self._steps, self._candidates, self.beam = steps, steps.candidates, steps.beam
        self._grown: set[tuple[int, ...]] = set()
        self._pruned: set[tuple[int, ...]] = set()
        self.finished_a_sweep = False

    def run(self, *, may_stall: bool) -> None:
        """Sweep until nothing more is gained, or raise `Exhausted`."""
        steps, idle = self._steps, 0
        try:
            if count := len(self._candidates.always_on):
                steps.reprice(self.beam[0], 2 * steps.repricing_solves(count))
            self._sweep()
            self.finished_a_sweep = True
            eliminate(steps)
            while idle < (SITES.patience if may_stall else SITES.beam):
                before = self.beam.improvements
                self._sweep()
                idle = 0 if self.beam.improvements > before else idle + 1
        finally:
            steps.deadline.end()

    def _sweep(self) -> None:
        # A selection that is one too large serves to exchange a site.
        size, last = 0, min(self._candidates.most + 1, len(self._candidates.sites))
        while size < last and not self._has_levelled_off(size):
            start = self._next(size, self._grown)
            larger = self._steps.add(start, self._step_solves(size)) if start else []
            size = len(larger[0].sites) if larger else size + 1
            while size > 1 and self._gains_by_removal(size):
                size -= 1

    def _has_levelled_off(self, size: int) -> bool:
        leading = max(self.beam.leading_sizes, default=0)
        return size >= max(leading + SITES.idle_sizes, self._candidates.fewest)

    def _gains_by_removal(self, size: int) -> bool:
        if (start := self._next(size, self._pruned)) is None:
            return False
        before = self.beam[size - 1][:1]
        self._steps.remove(start, int(SITES.share_for_removals * self._step_solves(size)))
        return bool(before) and self.beam.beats(self.beam[size - 1][0].rank, before[0].rank)

    def _next(self, size: int, done: set[tuple[int, ...]]) -> Selection | None:
        selection = next((each for each in self.beam[size] if each.sites not in done), None)
        if selection is not None:
            done.add(selection.sites)
        return selection

    def _step_solves(self, size: int) -> int:
        """The solves for one step, so that the first sweep ends early and the last in time."""
        steps, candidates = self._steps, self._candidates
        sizes = candidates.most
        if sizes == len(candidates.sites):
            sizes = min(sizes, max(SITES.usual_most_sites, candidates.fewest))
        usual = SITES.share_for_first_sweep * steps.solves_in_all / (sizes + 1)
        last = steps.solves_left / max(sizes + 1 - size, 1)
        return max(int(min(usual, last) / SITES.steps_for_a_site), 1)
