"""Predicting the followers' response from the nearest true solves."""

from dataclasses import dataclass
from enum import Enum

import numpy as np

from roadtoll._types import Bools, Floats, Ints

_TRUSTED_ERROR = 1e-4  # a mean square, with each response in units of its range
_MOST_QUADRATIC_TERMS = 45  # with more, a fit needs so many points that it is no longer local
_MOST_NEIGHBOURS = 300
_HELD_OUT = 6  # so many of a fit's nearest points are left out in turn, to measure its error
_WORK = 2e6  # multiplications for a batch's fits; nearby points share a fit to stay near it
_RIDGE = 0.03  # responses have kinks and jumps, and an undamped fit swings wildly beside them
_OVERSHOOT = 0.1  # how far a prediction may leave its neighbours' range, as a share of that range


class Form(Enum):
    """The polynomials that can be fitted, richest first."""

    FULL = "full quadratic"
    DIAGONAL = "quadratic without cross terms"
    LINEAR = "linear"

    def terms(self, dimensions: int) -> int:
        if self is Form.FULL:
            return (dimensions + 1) * (dimensions + 2) // 2
        return 1 + dimensions * (2 if self is Form.DIAGONAL else 1)

    def neighbours(self, dimensions: int) -> int:
        """How many true solves one fit takes."""
        return min(self.terms(dimensions) + 3 * dimensions, _MOST_NEIGHBOURS)

    def expand(self, points: Floats) -> Floats:
        """The value of each term, along the last axis."""
        parts = [np.ones((*points.shape[:-1], 1)), points]
        if self is Form.DIAGONAL:
            parts.append(points**2)
        elif self is Form.FULL:
            parts += [points[..., [axis]] * points[..., axis:] for axis in range(points.shape[-1])]
        return np.concatenate(parts, axis=-1)


def choose_form(dimensions: int, known: int) -> Form | None:
    """The richest form that stays local and has enough known points, if there is one."""
    for form in Form:
        local = form is Form.LINEAR or form.terms(dimensions) <= _MOST_QUADRATIC_TERMS
        if local and known >= form.neighbours(dimensions):
            return form
    return None


@dataclass(frozen=True)
class Prediction:
    """An entry for each point."""

    responses: Floats
    error: Floats  # the hold-out error of the point's fit, in its worst response
    inside: Bools  # whether the point lies within the bounding box of the fit's known points

    @property
    def trusted(self) -> Bools:
        return self.inside & (self.error < _TRUSTED_ERROR)


def predict(known: Floats, responses: Floats, points: Floats) -> Prediction | None:
    """The response at each point, from a fit to the known points nearest to it.

    It is NaN where the very nearest has no finite response. None means that too few have one.
    """
    dimensions, defined = points.shape[1], np.all(np.isfinite(responses), axis=1)
    form = choose_form(dimensions, int(defined.sum()))
    if form is None:
        return None
    doomed: Bools = np.zeros(len(points), dtype=bool)
    if not defined.all():
        doomed = ~defined[_nearest(points, known, 1)[:, 0]]
        known, responses = known[defined], responses[defined]

    size, terms = form.neighbours(dimensions), form.terms(dimensions)
    groups = _group(points, max(2.0, _WORK / (size * terms * (terms + responses.shape[1]))))
    centres = points[groups].mean(axis=1, keepdims=True)
    near = _nearest(centres[:, 0], known, size)
    offsets, asked = known[near] - centres, points[groups] - centres
    fitted, missed = _fit(form, offsets, responses[near], asked)

    ranges = np.ptp(responses, axis=0)
    error = ((missed / np.where(ranges > 0, ranges, 1)) ** 2).mean(axis=1).max(axis=1, initial=0)
    inside = (offsets.min(axis=1)[:, None] <= asked) & (asked <= offsets.max(axis=1)[:, None])
    group, place = np.unravel_index(np.unique(groups, return_index=True)[1], groups.shape)
    return Prediction(
        responses=np.where(doomed[:, None], np.nan, fitted[group, place]),
        error=np.where(doomed, np.inf, error[group]),
        inside=inside[group, place].all(axis=1),
    )


def _group(points: Floats, most: float) -> Ints:
    """At most `most` equal groups of nearby points, made by halving along the widest axis.

    A few points appear twice where the groups do not come out even.
    """
    if most >= len(points):
        return np.arange(len(points))[:, None]
    halvings = int(np.log2(most))
    groups = np.arange(len(points) + -len(points) % 2**halvings)[None] % len(points)
    for _ in range(halvings):
        widest = points[groups].var(axis=1).argmax(axis=1)
        order = np.argsort(points[groups, widest[:, None]], axis=1, kind="stable")
        groups = np.take_along_axis(groups, order, axis=1).reshape(2 * len(groups), -1)
    return groups


def _nearest(centres: Floats, known: Floats, count: int) -> Ints:
    """For each centre, the rows of the `count` nearest known points, nearest first."""
    distance = -2 * centres @ known.T
    distance += np.einsum("kd,kd->k", known, known)  # squared, less a constant for each centre
    near = np.argpartition(distance, count - 1, axis=1)[:, :count]
    order = np.argsort(np.take_along_axis(distance, near, axis=1), axis=1, kind="stable")
    return np.take_along_axis(near, order, axis=1)


def _fit(form: Form, known: Floats, values: Floats, asked: Floats) -> tuple[Floats, Floats]:
    """The values at the asked points, and by how much each held-out point is missed.

    Axis 0 runs over separate fits. Each is centred on 0, with its known points nearest first.
    """
    size = known.shape[1]
    held = min(_HELD_OUT, size)
    distance = np.linalg.norm(known, axis=2)
    radius = np.maximum(distance.max(axis=1, keepdims=True), 1e-12)
    weights = (0.05 + (distance / radius) ** 2) ** -0.5
    weights /= weights.mean(axis=1, keepdims=True)
    points = np.concatenate([known, known[:, :held], asked], axis=1)
    terms = form.expand(points / radius[..., None])
    shares = _shares(terms[:, :size] * weights[..., None], terms[:, size:]) * weights[:, None]
    base = values[:, :1]  # fitting the differences from it keeps a flat response exactly flat
    fitted = base + shares @ (values - base)

    # Leaving a point out magnifies its residual by 1 / (1 - its share in its own fitted value).
    own_share = np.diagonal(shares, axis1=1, axis2=2)[:, :held, None]
    missed = (values[:, :held] - fitted[:, :held]) / (1 - own_share)
    low, high = values.min(axis=1, keepdims=True), values.max(axis=1, keepdims=True)
    slack = _OVERSHOOT * (high - low)
    return np.clip(fitted[:, held:], low - slack, high + slack), missed


def _shares(design: Floats, asked: Floats) -> Floats:
    """The share of each known value in the ridge regression's value at each asked point.

    Solving for these, rather than for coefficients, costs the same for any number of responses.
    """
    size, terms = design.shape[1:]
    if terms <= size:
        shares = design @ np.linalg.solve(design.mT @ design + _RIDGE * np.eye(terms), asked.mT)
    else:  # the same answer from the smaller system
        shares = np.linalg.solve(design @ design.mT + _RIDGE * np.eye(size), design @ asked.mT)
    return np.asarray(shares.mT, dtype=float)
