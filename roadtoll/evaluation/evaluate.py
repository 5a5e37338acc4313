"""What given tolls lead to."""

from __future__ import annotations

import warnings
from collections.abc import Mapping
from typing import Any

import numpy as np

from roadtoll._lazy import pd
from roadtoll._types import Floats
from roadtoll.errors import InputError, RoadtollWarning, suggestion
from roadtoll.evaluation.outcome import Outcome, assignment_of
from roadtoll.evaluation.overload import warn_of_overload
from roadtoll.evaluation.parallel.workers import Workers
from roadtoll.evaluation.scores import Scores
from roadtoll.followers.solvers import solver_for
from roadtoll.model.checks import number
from roadtoll.model.scenario import Scenario, tolls_of


def evaluate(
    scenario: Scenario, tolls: Mapping[str, float], *, follower: str = "auto", gap: float = 1e-6
) -> Outcome:
    """Find what one policy leads to.

    Parameters
    ----------
    scenario
        The study.
    tolls
        `{name: price}`, in the graph's money. A toll that is left out is at its minimum. A price
        outside its stated bounds is an error.
    follower
        `"auto"` or `"compiled"` for the fast solver, or `"cvxpy"` for the followers' definition.
    gap
        The relative gap to which a congested equilibrium is solved.

    Returns
    -------
    Outcome
        The totals, flows and routes.

    Warns
    -----
    RoadtollWarning
        If the equilibrium does not reach the gap, or roads are loaded far past their capacity.
    """
    prices, gap = as_prices(scenario, tolls), number(gap, "gap", positive=True)
    outcome = Outcome(scenario, solver_for(scenario, follower).assign(prices, gap), gap, follower)
    _warn_unless_converged(np.array([outcome.gap]), gap)
    warn_of_overload(scenario, assignment_of(outcome))
    return outcome


def evaluate_many(
    scenario: Scenario,
    tolls: pd.DataFrame,
    *,
    follower: str = "auto",
    workers: int | None = None,
    gap: float = 1e-6,
) -> pd.DataFrame:
    """Find the objectives of many policies at once.

    Parameters
    ----------
    scenario
        The study.
    tolls
        Prices in the graph's money: a row for each policy, and a column for each toll. A toll
        without a column is at its minimum.
    follower
        `"auto"` or `"compiled"` for the fast solver, or `"cvxpy"` for the followers' definition.
    workers
        How many threads solve. By default, one for each core.
    gap
        The relative gap to which a congested equilibrium is solved.

    Returns
    -------
    pandas.DataFrame
        A row for each row of `tolls`, and a column for each objective.

    Warns
    -----
    RoadtollWarning
        If an equilibrium does not reach the gap.
    """
    if not isinstance(tolls, pd.DataFrame):
        raise InputError(
            f"The tolls are a {type(tolls).__name__}. Give a pandas DataFrame with a column for "
            "each toll and a row for each policy."
        )
    prices, gap = _price_rows(scenario, tolls), number(gap, "gap", positive=True)
    scores = Scores(scenario, follower, gap, constrained=False)
    with Workers(solver_for(scenario, follower), follower, workers=workers) as pool:
        # Where an equilibrium is not unique, a warm start would make a row depend on the others.
        parts = scores.responses(pool, prices, gap, chunk=1 if scenario.congestion else None)
        responses, gaps = scores.gathered(parts)
    _warn_unless_converged(gaps, gap)
    names = [each.name for each in scenario.objectives]
    return pd.DataFrame(scores.objectives(prices, responses), index=tolls.index, columns=names)


def as_prices(scenario: Scenario, tolls: Any) -> Floats:
    """A checked price for each of the scenario's tolls."""
    prices = tolls_of(scenario).lower.copy()
    # A dictionary should not have to wait for pandas to load.
    if not (isinstance(tolls, Mapping) or isinstance(tolls, pd.Series)):  # noqa: SIM101
        raise InputError(f"The tolls are {tolls!r}. Give {{name: price}}, or {{}} for the lowest.")
    for name, index in _positions(scenario, list(tolls.keys())).items():
        prices[index] = number(tolls[name], f"The price of toll {name!r}")
    _check_bounds(scenario, prices[None], None)
    return prices


def _price_rows(scenario: Scenario, tolls: pd.DataFrame) -> Floats:
    prices = np.tile(tolls_of(scenario).lower, (len(tolls), 1))
    for name, index in _positions(scenario, list(tolls.columns)).items():
        column = pd.to_numeric(tolls[name], errors="coerce").to_numpy(float, na_value=np.nan)
        for row in np.flatnonzero(~np.isfinite(column)):
            raise InputError(
                f"The price of toll {name!r} in row {tolls.index.tolist()[row]!r} is "
                f"{tolls[name].tolist()[row]!r}. Give a finite number."
            )
        prices[:, index] = column
    _check_bounds(scenario, prices, tolls.index.tolist())
    return prices


def _positions(scenario: Scenario, given: list[Any]) -> dict[Any, int]:
    position = {name: index for index, name in enumerate(scenario.toll_names)}
    for name in given:
        if str(name) not in position:
            raise InputError(f"There is no toll {name!r}. {suggestion(name, position)}")
    texts = [str(name) for name in given]
    if len(set(texts)) < len(texts):
        twice = next(name for name in texts if texts.count(name) > 1)
        raise InputError(f"The toll {twice!r} is given twice. Give it one price.")
    return {name: position[str(name)] for name in given}


def _check_bounds(scenario: Scenario, prices: Floats, rows: list[Any] | None) -> None:
    tolls = tolls_of(scenario)
    rounding = 1e-6 * np.abs(prices)  # a bound that was written out to six digits
    outside = (prices < tolls.lower - rounding) | (prices > tolls.upper + rounding)
    outside |= (prices > 0) & (prices < tolls.least_on - rounding)
    for row, index in np.argwhere(outside):
        low, high = max(tolls.lower[index], tolls.least_on[index]), tolls.upper[index]
        allowed = f"from {low:g} to {high:g}" if high < np.inf else f"of {low:g} or more"
        allowed += ", or 0 for off" * bool(tolls.least_on[index])
        raise InputError(
            f"The price of toll {tolls.names[index]!r}{f' in row {rows[row]!r}' if rows else ''} "
            f"is {prices[row, index]:.12g}. Give one {allowed}, or widen toll_min and toll_max."
        )


def _warn_unless_converged(gaps: Floats, wanted: float) -> None:
    if missed := int((~(gaps <= wanted)).sum()):
        which = f" for {missed:,} of {len(gaps):,} policies" if len(gaps) > 1 else ""
        warnings.warn(
            f"The equilibrium did not converge{which}: its relative gap is {gaps.max():.1e}, "
            f"not {wanted:g}. Treat the figures as approximate.",
            RoadtollWarning,
            stacklevel=3,
        )
