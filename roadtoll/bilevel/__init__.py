"""m-BLEAQ and the nested baseline, for any bilevel problem."""

from roadtoll.bilevel.archive import Archive
from roadtoll.bilevel.fronts import Stall, hypervolume, spread
from roadtoll.bilevel.mbleaq import MBleaq
from roadtoll.bilevel.nested import Nested
from roadtoll.bilevel.problem import Problem
from roadtoll.bilevel.run import Engine, Solution, solve

__all__ = [
    "Archive",
    "Engine",
    "MBleaq",
    "Nested",
    "Problem",
    "Solution",
    "Stall",
    "hypervolume",
    "solve",
    "spread",
]
