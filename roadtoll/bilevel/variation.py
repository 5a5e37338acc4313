"""Making candidates in the unit cube: the first sample, crossover and mutation."""

import numpy as np

from roadtoll._types import Floats

_CROSSOVER = 0.9
_SHORTEST_STEP = 0.03  # whole steps are scaled from this to 1, evenly in the logarithm
_OUTWARD = 0.3  # the spread away from the parents' centre, against 1 across it
_PARTIAL = 0.5  # the share of crossovers that move only some of the variables


def first_sample(rng: np.random.Generator, count: int, dimensions: int) -> Floats:
    """A Latin hypercube, with every other point drawn towards the cube's diagonal.

    In many dimensions plain random points all have a middling mean. The diagonal adds points that
    are low, or high, in every variable at once.
    """
    strata = rng.permuted(np.tile(np.arange(count), (dimensions, 1)), axis=1).T
    sample: Floats = (strata + rng.random((count, dimensions))) / count
    level = sample[::2, :1]
    sample[::2] = level + (2 * sample[::2] - 1) * np.minimum(level, 1 - level)
    return sample


def parent_centric(
    rng: np.random.Generator, index: Floats, first: Floats, second: Floats
) -> Floats:
    """Two children for each trio of parents, on opposite sides of the index parent (PCX).

    A whole step stays in the parents' plane, and so follows narrow ridges. A partial one leaves
    the plane, without which a small population cannot search many variables.
    """
    each = (len(index), 1)
    outward = _OUTWARD * rng.normal(size=each) * (index - (index + first + second) / 3)
    across = rng.normal(size=each) * (second - first) / 2
    whole = _SHORTEST_STEP ** rng.random(each) * (outward + across)
    partial = across * (rng.random(index.shape) < rng.random(each) / 2)
    step = np.where(rng.random(each) < _PARTIAL, partial, whole) * (rng.random(each) < _CROSSOVER)
    return np.stack([index + step, index - step], axis=1).reshape(2 * len(index), -1)


def polynomial_mutation(rng: np.random.Generator, points: Floats, index: float) -> Floats:
    """Move a variable or two of each point, by 1 / (index + 2) on average."""
    count, dimensions = points.shape
    moves = rng.random(points.shape) < 0.5 / dimensions
    moves[np.arange(count), rng.integers(dimensions, size=count)] = True
    draw = rng.uniform(-1, 1, moves.sum())
    moved = points.copy()
    moved[moves] += np.sign(draw) * (1 - np.abs(draw) ** (1 / (index + 1)))
    return moved
