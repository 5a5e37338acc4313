"""Two measures of a front against a reference front. Rows are (revenue, pollution)."""

from pathlib import Path

import numpy as np

from roadtoll.bilevel.fronts import hypervolume

_TO_MINIMISE = np.array([-1.0, 1.0])


def reference_front(data, model):
    """The best front known for "model1" or "model2", from the folder beside the networks."""
    path = Path(data).resolve().parent / "reference" / f"{model}_front.csv"
    return np.loadtxt(path, delimiter=",", skiprows=1)


def hypervolume_share(front, reference):
    """The front's hypervolume over the reference's, as a fraction.

    Both are taken from a corner 10% of the reference's range beyond its worst values.
    """
    front, reference = (np.asarray(rows, dtype=float) * _TO_MINIMISE for rows in (front, reference))
    corner = reference.max(axis=0) + 0.1 * np.ptp(reference, axis=0)
    return hypervolume(front, corner) / hypervolume(reference, corner)


def worst_shortfall(front, reference):
    """The most revenue, as a fraction, that a point gives away to a reference point as clean."""
    front, reference = np.asarray(front, dtype=float), np.asarray(reference, dtype=float)
    as_clean = reference[:, 1] <= front[:, 1:] * (1 + 1e-12)  # sums of floats miss by a rounding
    shortfall = 1 - front[:, :1] / reference[:, 0]
    return float(np.max(shortfall, where=as_clean, initial=0.0))
