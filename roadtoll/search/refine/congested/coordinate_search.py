"""Coordinate search: each price in turn is tried over its whole range, with the others held.

A toll's first cents may only cost welfare, until they turn traffic away, and a price that empties
its road has no gradient. So the good prices often lie in a narrow band that no descent reaches. The
k prices of a toll are spaced evenly on a log scale, from a random offset u:

    p_j = lower + range × 10^(a + (b − a) (j + u) / k),    j = 0, …, k − 1
"""

from dataclasses import dataclass

import numpy as np

from roadtoll._types import Floats
from roadtoll.search.refine.congested.descent import Region
from roadtoll.search.refine.congested.gradients import Gradients, Point
from roadtoll.search.refine.congested.merits import Merit
from roadtoll.search.refine.congested.parameters import COORDINATE_SEARCH


@dataclass(frozen=True, eq=False)
class CoordinateSearch:
    """One pass over the tolls in random order, or over as many as its `solves` pay for."""

    merit_of: Merit
    start: Floats
    solves: int
    seed: int

    def run(self, region: Region, gradients: Gradients) -> Point:
        """The best policy met, feasible if any was."""
        bounds, rng = region.bounds, np.random.default_rng(self.seed)
        ranges, (low, high) = bounds.upper - bounds.lower, COORDINATE_SEARCH.exponents
        tolls = rng.permutation(np.flatnonzero(ranges > 0))
        count = int(np.clip(self.solves // len(tolls), *COORDINATE_SEARCH.prices))
        best = gradients.at(self.start)
        for toll in tolls[: self.solves // count]:
            exponents = low + (high - low) * (np.arange(count) + rng.random()) / count
            policies = np.tile(best.prices, (count, 1))
            policies[:, toll] = bounds.lower[toll] + ranges[toll] * 10**exponents
            # Steps may round several of the prices to one.
            tried = map(gradients.at, np.unique(bounds.repair(policies), axis=0))
            best = min((best, *tried), key=lambda each: region.rank(each.scores, self.merit_of))
        return best
