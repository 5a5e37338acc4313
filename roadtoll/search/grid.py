"""Enumeration, for prices whose steps allow only a few policies."""

import itertools
import math

from roadtoll._types import Floats
from roadtoll.search.leader import Leader
from roadtoll.search.parameters import SEARCH
from roadtoll.search.reporting.tight_solves import TightSolves


def whole_grid(leader: Leader) -> Floats | None:
    """Every allowed policy, if steps leave so few that trying them all beats descending."""
    counts = leader.bounds.price_counts.tolist()
    if math.prod(counts) > min(leader.budget.evaluations_left, SEARCH.largest_grid):
        return None
    steps = list(itertools.product(*(range(int(each)) for each in counts)))
    return leader.repair(leader.lower + leader.step * steps)


def solve_tightly(leader: Leader, tight: TightSolves, grid: Floats) -> None:
    """Archive the grid at the report's gap, so that no loose solve decides which policies win."""
    budget, started = leader.budget, leader.budget.seconds
    for some in tight.solve(grid):
        _, responses, _, gaps = tight.made(some)
        leader.adopt_responses(some, responses, gaps)
        budget.count(evaluations=len(some), solves=len(some))
        budget.time_solves(len(some), (now := budget.seconds) - started)
        started = now
        budget.notify()
