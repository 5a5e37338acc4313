"""The policies that a run found, and what is known about them."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, fields
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from roadtoll._formatting import counted
from roadtoll._html import card
from roadtoll._text import bullets, printable, table
from roadtoll._types import StrPath
from roadtoll.errors import InputError
from roadtoll.evaluation.outcome import Outcome
from roadtoll.followers.solvers import solver_for
from roadtoll.model.measures.labels import superlatives
from roadtoll.model.scenario import Scenario
from roadtoll.results.comparison import comparison, gains_by_sites, is_against_today


@dataclass(frozen=True)
class Stats(Mapping[str, Any]):
    """A run's settings and counts, as attributes or by name.

    Attributes
    ----------
    algorithm, refine, follower, seed, workers
        The settings of the run.
    upper_evaluations
        The policies that the search judged, whether by a solve or by a prediction.
    lower_solves
        The times that all followers were solved.
    seconds
        The time on the clock.
    stopped
        Why the search ended: `"evaluations"`, `"time_limit"`, `"stalled"` or `"interrupted"`.
    confirmed_policies, confirmed_followers, failed_confirmations
        How much cvxpy checked, and for how many policies it found no answer.
    largest_deviation
        The most by which cvxpy's answer differed, relative to the trip.
    largest_gap, wanted_gap
        The largest relative gap among the reported equilibria, and the one that was sought.
    unconverged_policies, unconverged_solves
        The equilibria that missed their gap: among those reported, and during the search.
    undefined_solves
        The policies for which a user's function gave NaN or infinity.
    tied_policies
        The reported policies whose figures rest on the tie rule.
    robust, search_draws
        What a robust search optimised, and over how many draws; None and 0 for any other search.
    range_draws
        The fresh draws that the ranges and a robust front rest on, or 0.
    """

    algorithm: str
    refine: bool
    follower: str
    seed: int
    workers: int
    upper_evaluations: int
    lower_solves: int
    seconds: float
    stopped: str
    confirmed_policies: int
    confirmed_followers: int
    failed_confirmations: int
    largest_deviation: float
    largest_gap: float
    wanted_gap: float
    unconverged_policies: int
    unconverged_solves: int
    undefined_solves: int
    tied_policies: int
    robust: str | float | None = None
    search_draws: int = 0
    range_draws: int = 0

    def __getitem__(self, name: str) -> Any:
        return vars(self)[name]

    def __iter__(self) -> Iterator[str]:
        return (field.name for field in fields(self))

    def __len__(self) -> int:
        return len(fields(self))


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Result:
    """The policies that a search found, as `optimize` and `load_result` give them.

    The tables have a row for each of up to 100 policies, in the graph's units. They are in order
    of revenue or, in an appraised study that does not aim at revenue, of the first objective. With
    `active_tolls` as an objective, those with fewer tolls come first.

    Attributes
    ----------
    scenario
        The study.
    front
        A column for each objective. After a robust search, it holds their means or quantiles.
    tolls
        A column for each toll's price.
    totals
        A column for each built-in total, whether it is an objective or not, at the stated inputs.
    stats
        The run's settings and counts.
    history
        The `hypervolume` as a share of the last, against `evaluations`, `lower_solves`, `seconds`.
    bounds
        A row for each toll: the `min`, `max` and `step` of the search, and whether the cap was
        `derived`.
    baseline_objectives
        Each objective's value at the lowest tolls, in the sense of `front`.
    optimal_travel_time
        The system optimum's travel time, or None without congestion or where trips respond.
    notes
        Every assumption and doubt, in sentences.
    ranges
        None without an `uncertainty`. Otherwise a row for each `policy` that has ranges and each
        `figure`, which is a total or an objective of your own. Over the draws, it gives:

        - `mean`, `median`, and the range from `low` to `high`, which holds eight draws in ten;
        - `change_low`, `change_high`, `relative_low` and `relative_high`, the range of the change
          against doing nothing in the same draw. That means today's prices in an appraised
          study, and otherwise the lowest tolls;
        - `beats_doing_nothing`, the share of draws in which the change is for the better;
        - `due_to_value_of_time` and the like, each doubt's share of the change's variance.
    """

    scenario: Scenario
    front: pd.DataFrame
    tolls: pd.DataFrame
    totals: pd.DataFrame
    stats: Stats
    history: pd.DataFrame
    bounds: pd.DataFrame
    baseline_objectives: dict[str, float]
    optimal_travel_time: float | None
    notes: tuple[str, ...]
    ranges: pd.DataFrame | None = None

    @cached_property
    def highlights(self) -> dict[str, int]:
        """The number of the best policy in each objective, by a name such as `"cleanest"`.

        The `"compromise"` is the policy nearest to all those bests, each scaled by its range.
        """
        objectives = self.scenario.objectives
        points = self.front.to_numpy() * [-1 if each.maximize else 1 for each in objectives]
        found = dict(zip(superlatives(objectives), points.argmin(axis=0).tolist(), strict=True))
        if len(objectives) > 1:
            ranges = np.ptp(points, axis=0)
            shortfall = (points - points.min(axis=0)) / np.where(ranges > 0, ranges, 1.0)
            found["compromise"] = int((shortfall**2).sum(axis=1).argmin())
        return found

    @cached_property
    def baseline(self) -> Outcome:
        """The outcome of the lowest tolls."""
        return self._outcome(self.bounds["min"])

    def outcome(self, policy: int | str) -> Outcome:
        """Solve one of the policies again, for its flows and routes.

        Parameters
        ----------
        policy
            Its number, or a name in `highlights`.

        Returns
        -------
        Outcome
            What the policy leads to.
        """
        return self._outcome(self.tolls.loc[policy_number(self, policy)])

    def _outcome(self, prices: pd.Series) -> Outcome:
        gap = self.stats.wanted_gap
        assignment = solver_for(self.scenario, "compiled").recall(np.array(prices, float), gap)
        return Outcome(self.scenario, assignment, gap)

    @cached_property
    def time_saving_share(self) -> pd.Series | None:
        """Each policy's saving of travel time, as a share of the system optimum's.

        None without `optimal_travel_time`, or where the lowest tolls leave nothing to save.
        """
        if self.optimal_travel_time is None:
            return None
        stated = {} if self.stats.robust else self.baseline_objectives
        before = stated.get("travel_time") or self.baseline.travel_time
        possible = before - self.optimal_travel_time
        if possible <= 1e-6 * before:
            return None
        return ((before - self.totals["travel_time"]) / possible).rename("time_saving_share")

    def summary(self) -> str:
        """The highlighted policies against the lowest tolls, and the assumptions.

        A study with a response or an appraisal compares them with today instead, and adds its
        trips, surplus, welfare and pollutants to the objectives. With `ranges`, figures have only
        the digits that their range allows.

        Returns
        -------
        str
            Plain text, to print.
        """
        compared = table(comparison(self))
        if is_against_today(self):
            compared += "\nThe changes are from today's prices, which are not the lowest tolls."
        parts = [printable(self._headline()), compared, bullets(self.notes)]
        if by_sites := gains_by_sites(self):
            parts.insert(2, table(by_sites))
        return "\n\n".join(parts)

    def _headline(self) -> str:
        stats, name = self.stats, self.scenario.name
        ending = {"time_limit": ", stopped by the time limit", "interrupted": ", interrupted"}
        return (
            f"{name + ': ' if name else ''}{counted(len(self.front), 'policy', 'policies')} from "
            f"{counted(stats.upper_evaluations, 'evaluation')} and "
            f"{counted(stats.lower_solves, 'follower solve')} in {stats.seconds:.1f} s"
            f"{ending.get(stats.stopped, '')}"
        )

    def save(self, folder: StrPath, *, overwrite: bool = False) -> Path:
        """Write the result to a folder that `load_result` can open without the input files.

        Parameters
        ----------
        folder
            Where to write. An earlier result there is replaced.
        overwrite
            Whether to write into a folder that holds other things.

        Returns
        -------
        pathlib.Path
            The folder.
        """
        from roadtoll.results.storage import save_result

        return save_result(self, folder, overwrite=overwrite)

    def __repr__(self) -> str:
        made_up = "; synthetic demand" if self.scenario.synthetic_demand else ""
        return f"<Result {self._headline()}{made_up}>"

    def _repr_html_(self) -> str:
        return card(self._headline(), tables=[comparison(self)], notes=self.notes)


def policy_number(result: Result, policy: int | str) -> int:
    """The row of a policy that is given by its number, also as text, or as a highlight."""
    row = result.highlights.get(policy, policy) if isinstance(policy, str) else policy
    if isinstance(row, str) and row.isdecimal():
        row = int(row)
    if not isinstance(row, int | np.integer) or row not in result.tolls.index:
        raise InputError(
            f"There is no policy {policy!r}. Give a number from 0 to {len(result.tolls) - 1}, "
            f"or one of {', '.join(map(repr, result.highlights))}."
        )
    return int(row)
