"""m-BLEAQ and the nested baseline, for any bilevel problem."""

from roadtoll.bilevel.problem import Problem
from roadtoll.bilevel.run import Solution, solve

__all__ = ["Problem", "Solution", "solve"]
