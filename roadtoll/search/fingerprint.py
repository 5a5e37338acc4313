"""The digest by which a checkpoint recognises its scenario.

Released checkpoints store it, so what goes into it is a file format. It is spelt out here, apart
from the classes' fields and the wording of messages, which are free to change. A new input that
affects the followers must be appended, and only where a scenario departs from its default.
"""

import hashlib
import json
from collections.abc import Iterator

import numpy as np

from roadtoll._types import Floats
from roadtoll.flow.model import flow_model
from roadtoll.model.measures.objectives import Constraint
from roadtoll.model.scenario import Scenario, figures_for, quantities_in_use

_VERSION_1 = ("cost", "time", "pollution")
_ROUNDED_BITS = 30


def fingerprint(scenario: Scenario, *, rounded: bool = False) -> str:
    """Equal for two scenarios whose policies have the same outcomes and the same scores.

    Processors differ in the last bit of a derived figure, which the `rounded` digest ignores.
    """
    model = hashlib.sha256()
    for part in (*_version_1_parts(scenario), *_later_parts(scenario)):
        if isinstance(part, np.ndarray):
            values = _rounded(part) if rounded else part
            model.update(repr(part.shape).encode() + values.astype("<f8").tobytes())
        else:
            model.update(repr(part).encode())
    objectives = [(each.name, each.maximize) for each in scenario.objectives]
    constraints = [_constraint_text(each) for each in scenario.constraints]
    study = json.dumps([model.hexdigest(), objectives, constraints])
    return hashlib.sha256(study.encode()).hexdigest()


def _rounded(values: Floats) -> Floats:
    fraction, exponent = np.frexp(values.astype(float))
    rounded: Floats = np.ldexp(np.rint(np.ldexp(fraction, _ROUNDED_BITS)), exponent - _ROUNDED_BITS)
    return rounded


def _version_1_parts(scenario: Scenario) -> Iterator[object]:
    model = flow_model(scenario)
    tolls, classes, followers, delays = model.tolls, model.classes, model.followers, model.delays
    arcs, figures = model.arcs, model.network.figures
    yield from (arcs.vertex_count, arcs.tail, arcs.head, *(figures[name] for name in _VERSION_1))
    units = tolls.charges(np.ones(len(tolls)))
    yield from (tolls.names, tolls.lower, tolls.upper, tolls.step, tolls.first_toll, units)
    yield from (classes.quadratic, classes.value_of_time, classes.target, classes.ideal_factor)
    yield from (classes.toll_multiplier, classes.cost_factor, model.factor("pollution"))
    yield from (classes.car_equivalents, classes.usable)
    yield from (followers.origin, followers.destination, followers.user_class, followers.trips)
    if delays is None:
        yield None
    else:
        curve = model.later_figures[0].speed_curve
        speed = delays.speed * (curve is not None and curve.size > 0)
        curve = np.empty((2, 0)) if curve is None else curve
        yield from (delays.capacity, delays.alpha, delays.beta, speed, curve)


def _later_parts(scenario: Scenario) -> Iterator[object]:
    model, quantities = flow_model(scenario), quantities_in_use(scenario)
    tolls, arcs, in_use = model.tolls, model.arcs, figures_for(scenario, quantities)
    for each in model.later_figures[1:]:
        if each.name in in_use:
            yield from (each.name, each.values, each.factors, each.speed_curve)
    if (responses := model.responses) is not None:
        yield from (responses.linear, responses.elastic, responses.rate, responses.car_share)
    if responses is not None or any(each.over_today for each in quantities):
        yield tolls.today
    if (prices := scenario.appraisal) and any(each.name == "welfare" for each in quantities):
        yield prices.collection_share, prices.collection_per_charge, prices.collection_per_toll
        yield sorted(prices.damage.items())
    if np.diff(tolls.matrix.indptr).max() > 1:
        yield from tolls.entries
    if not np.array_equal(arcs.edge, np.arange(model.network.edge_count)):
        yield arcs.edge
    if tolls.least_on.any():
        yield tolls.least_on


def _constraint_text(constraint: Constraint) -> str:
    limits = (("at least", constraint.at_least), ("at most", constraint.at_most))
    text = " and ".join(f"{side} {limit:,.10g}" for side, limit in limits if limit is not None)
    whose = f" for {constraint.user_class!r}" if constraint.user_class else ""
    return f"{constraint.name} {text}{whose}"
