"""Which tolls may be switched on or off, and how many of them may be on."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from roadtoll._types import Floats, Ints
from roadtoll.followers.protocol import FollowerSolver
from roadtoll.model.scenario import Scenario
from roadtoll.model.siting import site_limits
from roadtoll.search.bounds import Bounds
from roadtoll.search.line_search import PriceRange, Rank
from roadtoll.search.sites.parameters import SITES


@dataclass(frozen=True, eq=False)
class Selection:
    """Some sites, in ascending order. `prices` are those of `Candidates.priced`."""

    sites: tuple[int, ...]
    prices: Floats
    rank: Rank


@dataclass(frozen=True, eq=False)
class Candidates:
    """The tolls of a search for sites, by their positions.

    Attributes
    ----------
    bounds, when_on
        The bounds of every toll, and the same with 0 ruled out.
    sites, always_on
        The searched tolls whose price may be 0, and the other searched ones.
    fewest, most
        How many of the sites may be on.
    """

    bounds: Bounds
    when_on: Bounds
    sites: Ints
    always_on: Ints
    fewest: int
    most: int

    @classmethod
    def of(cls, scenario: Scenario, bounds: Bounds) -> Self:
        free = bounds.lower < bounds.upper
        sites, always_on = (np.flatnonzero(free & ((bounds.lower > 0) == on)) for on in (0, 1))
        lower = np.maximum(bounds.lower, bounds.least_on)
        lower = np.where(
            lower > 0, lower, np.maximum(bounds.step, SITES.least_price * bounds.upper)
        )
        when_on = Bounds(lower, bounds.upper, bounds.step, bounds.derived, 0 * lower)
        fewest, most = (
            int(np.clip(limit - len(always_on), 0, len(sites))) for limit in site_limits(scenario)
        )
        return cls(bounds, when_on, sites, always_on, fewest, most)

    def priced(self, sites: tuple[int, ...]) -> Ints:
        """The tolls whose prices a selection sets."""
        return np.append(self.always_on, np.array(sites, dtype=np.int64))

    def policy(self, selection: Selection) -> Floats:
        """A price for every toll."""
        prices = self.bounds.lower.copy()
        prices[self.priced(selection.sites)] = selection.prices
        return prices

    def selection(self, policy: Floats, rank: Rank) -> Selection:
        """The reverse of `policy`."""
        sites = tuple(self.sites[policy[self.sites] > 0].tolist())
        return Selection(sites, policy[self.priced(sites)], rank)

    def price_range(self, toll: int) -> PriceRange:
        on = self.when_on
        return PriceRange(float(on.lower[toll]), float(on.upper[toll]), float(on.step[toll]))


def default_site_evaluations(solver: FollowerSolver) -> int:
    """The budget of a run that chooses sites and is given none."""
    affordable = round(SITES.seconds / solver.solve_seconds, -2)
    return int(np.clip(affordable, SITES.least_evaluations, SITES.most_evaluations))
