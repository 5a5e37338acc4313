"""Making candidates in the unit cube: the first sample, crossover and mutation."""

import numpy as np

from roadtoll._types import Floats

P = dict(cross=0.9, eta=20.0, lo=0.03, hi=1.0, mut=0.5, xi=0.3, mlo=1.0, many=0.0, mask=0.0, swap=0.0, rel=0.0)


def first_sample(rng: np.random.Generator, count: int, dimensions: int) -> Floats:
    """A Latin hypercube, with every other point drawn towards the cube's diagonal.

    In many dimensions plain random points all have a middling mean. The diagonal adds points that
    are low, or high, in every variable at once.
    """
    strata = rng.permuted(np.tile(np.arange(count), (dimensions, 1)), axis=1).T
    sample = (strata + rng.random((count, dimensions))) / count
    level = sample[::2, :1]
    sample[::2] = level + (2 * sample[::2] - 1) * np.minimum(level, 1 - level)
    return sample


def parent_centric(
    rng: np.random.Generator, index: Floats, first: Floats, second: Floats
) -> Floats:
    """Two children for each trio of parents, on opposite sides of the index parent."""
    count = len(index)
    outward = index - (index + first + second) / 3
    across = (second - first) / 2
    scale = P["hi"] * (P["lo"] / P["hi"]) ** rng.random((count, 1))
    scale *= rng.random((count, 1)) < P["cross"]
    along_outward, along_across = rng.normal(size=(2, count, 1))
    step = scale * (P["xi"] * along_outward * outward + along_across * across)
    pick = rng.random(index.shape) < rng.random((count, 1)) * 0.5
    step *= pick | (rng.random((count, 1)) >= P["mask"])
    swap = rng.random((count, 1)) < P["swap"]
    one = np.where(swap, np.where(pick, first, index), index + step)
    two = np.where(swap, np.where(pick, second, index), index - step)
    return np.stack([one, two], axis=1).reshape(2 * count, -1)


def polynomial_mutation(rng: np.random.Generator, points: Floats, always) -> Floats:
    """Move about one variable of some points, mostly by a little."""
    count, dimensions = points.shape
    draw = rng.uniform(-1, 1, points.shape)
    step = np.sign(draw) * (1 - np.abs(draw) ** (1 / (P["eta"] + 1)))
    step *= P["mlo"] ** rng.random((count, 1))
    moves = rng.random(points.shape) < 0.5 / dimensions * dimensions ** (P["many"] * rng.random((count, 1)))
    moves[np.arange(count), rng.integers(dimensions, size=count)] = True
    moves &= (always | (rng.random(count) < P["mut"]))[:, None]
    return points + step * moves
