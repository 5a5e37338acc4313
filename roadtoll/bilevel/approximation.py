"""Predicting the followers' response from the nearest true solves."""

from dataclasses import dataclass
from enum import Enum

import numpy as np

from roadtoll._types import Bools, Floats

P = dict(work=1.5e6, ridge=1e-6, pad=0.1, wt=1.0, extra=3, tol=0.01, terms=70, res=0.0, fmin=2, big=0.0)


class Form(Enum):
    """The polynomials that can be fitted, richest first."""

    FULL = "full quadratic"
    DIAGONAL = "quadratic without cross terms"
    LINEAR = "linear"

    def terms(self, dimensions: int) -> int:
        return self.expand(np.empty((0, dimensions))).shape[-1]

    def points_needed(self, dimensions: int) -> int:
        return self.terms(dimensions) + min(P["extra"] * dimensions, 100) + 2

    def expand(self, points: Floats) -> Floats:
        """The value of each term, along the last axis."""
        parts = [np.ones((*points.shape[:-1], 1)), points]
        if self is Form.DIAGONAL:
            parts.append(points**2)
        elif self is Form.FULL:
            first, second = np.triu_indices(points.shape[-1])
            parts.append(points[..., first] * points[..., second])
        return np.concatenate(parts, axis=-1)


def choose_form(dimensions: int, points: int) -> Form | None:
    """The richest form that is quick to fit and that the points determine, if there is one."""
    for form in Form:
        quick = form is Form.LINEAR or form.terms(dimensions) <= P["terms"]
        if quick and points >= form.points_needed(dimensions):
            return form
    return None


@dataclass(frozen=True)
class Prediction:
    responses: Floats
    error: Floats
    inside: Bools

    @property
    def trusted(self) -> Bools:
        return self.inside & (self.error < P["tol"])


def predict(form: Form, known: Floats, responses: Floats, points: Floats) -> Prediction:
    from scipy.spatial.distance import cdist

    dimensions = points.shape[1]
    size, terms = form.points_needed(dimensions), form.terms(dimensions)
    fits = int(np.clip(P["work"] // (size * terms**2), P["fmin"], len(points)))
    centres = points[np.linspace(0, len(points) - 1, fits).astype(int)]
    fit_of = cdist(points, centres, "sqeuclidean").argmin(axis=1)
    distance = cdist(centres, known, "sqeuclidean")
    near = np.argpartition(distance, size - 1, axis=1)[:, :size]
    distance = np.take_along_axis(distance, near, axis=1)
    offsets = known[near] - centres[:, None]
    radius = np.sqrt(distance.max(axis=1))[:, None] + 1e-300
    weights = (0.05 + distance / radius**2) ** -(P["wt"] / 2)
    weights /= weights.mean(axis=1, keepdims=True)
    values = responses[near]
    design = form.expand(offsets / radius[:, None]) * weights[..., None]
    ridge = np.full(terms, P["ridge"])
    ridge[0] = 0
    transposed = design.transpose(0, 2, 1)
    solver = np.linalg.inv(transposed @ design + np.diag(ridge)) @ transposed
    mean = values.mean(axis=1, keepdims=True)
    targets = (values - mean) * weights[..., None]
    coefficients = solver @ targets
    leverage = np.einsum("fpt,ftp->fp", design, solver)
    missed = (targets - design @ coefficients) / np.maximum(1 - leverage, 1e-9)[..., None]
    ranges = np.ptp(responses, axis=0)
    error = (np.sqrt((missed**2).mean(axis=1)) / np.where(ranges > 0, ranges, 1)).max(axis=1)
    local = points - centres[fit_of]
    terms_at = form.expand(local / radius[fit_of])
    predicted = mean[fit_of, 0] + np.einsum("ct,ctm->cm", terms_at, coefficients[fit_of])
    closest = ((offsets[fit_of] - local[:, None]) ** 2).sum(axis=2).argmin(axis=1) if P["res"] else 0 * fit_of
    residual = (targets - design @ coefficients) / weights[..., None]
    predicted += P["res"] * residual[fit_of, closest]
    low, high = values.min(axis=1)[fit_of], values.max(axis=1)[fit_of]
    pad = P["pad"] * (high - low)
    predicted = np.clip(predicted, low - pad, high + pad)
    inside = ((offsets.min(axis=1)[fit_of] <= local) & (local <= offsets.max(axis=1)[fit_of])).all(
        1
    )
    return Prediction(predicted, error[fit_of], inside)
