"""The best price of one toll, by bracketing and then parabolic interpolation. No gradient is used.

A policy's rank is its constraint violation and then its merit, and lower is better. While the best
price tried is the highest or the lowest, the next lies a factor beyond it. Once it has a worse one
on each side, the next is the vertex of the parabola through the three, or failing that the golden
section of the wider gap. Of equal ranks the higher price counts as better, since a toll that is too
low to turn anybody away changes nothing.

With fixed times the best price mostly lies just short of a cliff, where drivers leave. No parabola
fits that, so the gap above the best price is halved until it is much narrower than the one below.
"""

from collections.abc import Callable, Iterable
from dataclasses import dataclass

from roadtoll.search.parameters import LINE_SEARCH

Rank = tuple[float, float]

_GOLDEN_SECTION = 0.382


@dataclass(frozen=True)
class PriceRange:
    """The prices that one toll may have while it is on. A `step` of 0 allows any."""

    lower: float
    upper: float
    step: float = 0.0

    def nearest(self, price: float) -> float:
        if self.step:
            price = round(round(price / self.step) * self.step, 12)
        return min(max(price, self.lower), self.upper)


def best_price(
    rank_at: Callable[[float], Rank],
    allowed: PriceRange,
    starts: Iterable[float],
    solves: int,
    known: dict[float, Rank] | None = None,
    *,
    cliffs: bool = False,
) -> tuple[float, Rank]:
    """The best allowed price within so many calls of `rank_at`, and its rank.

    `known` are ranks that need no call. One at a price of 0 is the limit as the price falls to 0.
    """
    ranks, waiting = dict(known or {}), [allowed.nearest(each) for each in starts]
    for _ in range(solves):
        waiting = [price for price in waiting if price not in ranks]
        if (price := waiting[0] if waiting else _next_price(ranks, allowed, cliffs)) is None:
            break
        ranks[price] = rank_at(price)
    best = min((each for each in ranks if each >= allowed.lower), key=lambda p: (ranks[p], -p))
    return best, ranks[best]


def _next_price(ranks: dict[float, Rank], allowed: PriceRange, cliffs: bool) -> float | None:
    prices = sorted(ranks)
    at = min(range(len(prices)), key=lambda index: (ranks[prices[index]], -index))
    best, below, above = prices[at], prices[:at][-1:], prices[at + 1 :][:1]
    wanted = []
    if ranks[prices[0]] == ranks[best] and (least := next(filter(None, prices), 0)):
        # Nothing has changed so far, because the prices are too low or because nobody pays them.
        beyond = [best * LINE_SEARCH.growth**2, least / LINE_SEARCH.growth**2]
        wanted += beyond[:: 1 if len(prices) % 2 else -1] if len(prices) > 1 else []
    if not above:
        wanted.append(best * LINE_SEARCH.growth)
    if not below:
        wanted.append(best / LINE_SEARCH.growth if best else above[0] / LINE_SEARCH.growth**2)
    if below and above and cliffs and above[0] - best > LINE_SEARCH.cliff_gap * (best - below[0]):
        wanted.append((best + above[0]) / 2)
    if below and above and not cliffs:
        wanted += _vertex(below[0], best, above[0], ranks)
    for other in sorted(below + above, key=lambda price: -abs(price - best)):
        wanted += [best + _GOLDEN_SECTION * (other - best), (best + other) / 2]
    for price in map(allowed.nearest, wanted):
        if all(abs(price - tried) > LINE_SEARCH.tolerance * price for tried in prices):
            return price
    return None


def _vertex(below: float, best: float, above: float, ranks: dict[float, Rank]) -> list[float]:
    """The parabola's vertex, unless a constraint intervenes or it would teach little."""
    if any(ranks[price][0] for price in (below, best, above)):
        return []
    fall = (ranks[below][1] - ranks[best][1]) / (best - below)
    rise = (ranks[above][1] - ranks[best][1]) / (above - best)
    if not 0 < fall + rise < float("inf"):
        return []
    vertex = (below + best) / 2 + fall / (fall + rise) * (above - below) / 2
    return [vertex] if abs(vertex - best) > LINE_SEARCH.least_move * (above - below) else []
