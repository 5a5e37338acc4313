"""The part of the page's data that follows the slider, gathered one outcome at a time."""

from collections.abc import Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import asdict
from itertools import compress
from typing import Any

import numpy as np

import roadtoll._formatting as fmt
from roadtoll._types import Bools, Floats, Pair
from roadtoll.evaluation.outcome import Outcome, Route, totals_in
from roadtoll.model.measures.quantities import POLLUTANTS, QUANTITIES
from roadtoll.model.scenario import inputs_of, totals_of
from roadtoll.results.result import Result
from roadtoll.viz.names import trip_names
from roadtoll.viz.report.appraisal import AppraisalContent
from roadtoll.viz.report.packing import Series, pack_integers, step_for
from roadtoll.viz.shown_policy import (
    edge_column,
    edge_numbers,
    largest_trips,
    pollutant_of,
    routes_by_class,
    toll_revenues,
)
from roadtoll.viz.style import MOST_ROUTES

_AFFECTED_TRIPS, _ALL_TRIPS = 15, 20
_MOST_THREADS = 4


class PolicyContent:
    """Takes the baseline's outcome and then each policy's, and keeps only what the page shows."""

    def __init__(self, result: Result, km: Floats | None, shown: Bools) -> None:
        self._shown = shown  # of the tolls
        self._scenario, baseline = result.scenario, result.baseline
        self._km = 1.0 if km is None else km
        totals = totals_of(self._scenario)
        self._local = [name for name in POLLUTANTS if name in totals and name != "pollution"]
        columns = ("volume", "pollution", *self._local)
        self._before = {name: edge_column(baseline, name) for name in columns}
        highlights = [result.outcome(policy) for policy in sorted(set(result.highlights.values()))]
        volumes = [edge_column(outcome, "volume") for outcome in (*highlights, baseline)]
        # Edges along one road carry the same traffic, and pack to almost nothing side by side.
        self._order = np.lexsort(volumes)
        steps = {"volume": 10 ** (np.floor(np.log10(volumes[-1].max() or 1)) - 3), "emission": 1e-4}
        if self._scenario.congestion:
            steps |= {"emission": 1e-3, "load": 0.01}
        for name in self._local:
            largest = max(np.abs(self._change_per_km(each, name)).max() for each in highlights)
            least = 1e-4 * (self._before[name] / self._km).max() or 1.0
            steps[name] = step_for(max(largest, least), 300)
        self._appraisal = AppraisalContent(baseline, highlights) if "surplus" in totals else None
        self._series = {name: Series(self._order, step) for name, step in steps.items()}
        self._largest = dict.fromkeys(("volume", "traffic", "pollution", *self._local), 0.0)
        self._trips = _trips_to_offer(baseline, highlights)
        self.used = volumes[-1] > 0  # by any policy
        self._paths: dict[bytes, int] = {}
        self._rows: list[dict[str, Any]] = []
        self.unconverged: dict[int, float] = {}  # gap by policy, where the baseline is −1
        self.totals: list[dict[str, float]] = []  # of the baseline, and then of each policy
        self.add(baseline)

    def add(self, outcome: Outcome) -> None:
        if not outcome.converged:
            self.unconverged[len(self._rows) - 1] = outcome.gap
        self.totals.append(totals_in(outcome))
        self._add_edges(outcome)
        if self._appraisal:
            self._appraisal.add(outcome, self.totals[-1])
        self._rows.append(
            {
                "prices": list(compress(outcome.tolls.values(), self._shown)),
                "revenues": toll_revenues(outcome)[self._shown].tolist(),
                "classes": outcome.classes[["cost", "toll", "time"]].to_dict("records"),
                "routes": [self._routes(outcome, trip) for trip in self._trips],
                "converged": outcome.converged,
            }
        )

    def _add_edges(self, outcome: Outcome) -> None:
        volume, pollution = edge_column(outcome, "volume"), edge_column(outcome, "pollution")
        self._series["volume"].add(volume)
        self.used |= volume > 0
        # Pollution over that of as many plain vehicles in free flow is mostly 1, so it packs well.
        plain = volume * inputs_of(self._scenario).supply.figures["pollution"]
        unknown = np.full(len(plain), np.nan)
        self._series["emission"].add(np.divide(pollution, plain, unknown, where=plain > 0))
        if "load" in self._series:
            self._series["load"].add(edge_column(outcome, "volume_over_capacity"))
        amounts = {
            "volume": volume,
            "traffic": volume - self._before["volume"],
            "pollution": (pollution - self._before["pollution"]) / self._km,
        }
        # Each fleet emits at its own rate, so these do not follow from the volume.
        for name in self._local:
            amounts[name] = self._change_per_km(outcome, name)
            self._series[name].add(amounts[name])
        for name, values in amounts.items():
            self._largest[name] = max(self._largest[name], float(np.abs(values).max()))

    def _change_per_km(self, outcome: Outcome, pollutant: str) -> Floats:
        return (edge_column(outcome, pollutant) - self._before[pollutant]) / self._km

    def _routes(self, outcome: Outcome, trip: Pair) -> list[dict[str, Any]]:
        rows = []
        for index, routes in routes_by_class(outcome, trip).items():
            rows += [
                {
                    "class": index,
                    "rank": rank,
                    "path": self._path_number(route),
                    **_figures([route]),
                }
                for rank, route in enumerate(routes[:MOST_ROUTES])
            ]
            if rest := routes[MOST_ROUTES:]:
                rows.append({"class": index, "others": len(rest), **_figures(rest)})
        return rows

    def _path_number(self, route: Route) -> int:
        edges = edge_numbers(self._scenario, route).tobytes()
        return self._paths.setdefault(edges, len(self._paths))

    def content(self) -> dict[str, Any]:
        scenario = self._scenario
        paths = [np.frombuffer(edges, dtype=np.int64) for edges in self._paths]
        pollution = fmt.measure("", scenario.units.pollution, self._largest["pollution"])
        names = trip_names(scenario, self._trips)
        aims = (pollutant_of(each.name) for each in scenario.objectives if not each.function)
        return {
            "baseline": self._rows[0],
            "policies": self._rows[1:],
            "seriesOrder": pack_integers(np.diff(self._order, prepend=0)),
            "series": {name: series.content() for name, series in self._series.items()},
            "largest": self._largest,
            "edgePollution": {"unit": pollution.unit, "factor": pollution.factor},
            "firstPollutant": next((each for each in aims if each in POLLUTANTS), "pollution"),
            "localPollutants": {
                name: asdict(
                    fmt.measure(POLLUTANTS[name], QUANTITIES[name].unit, self._largest[name])
                )
                for name in self._local
            },
            "appraisal": self._appraisal and self._appraisal.content(),
            "trips": [
                {"name": name, "trips": scenario.demand[trip]}
                for name, trip in zip(names, self._trips, strict=True)
            ],
            "pathLengths": pack_integers([len(path) for path in paths]),
            "pathEdges": pack_integers(np.concatenate(paths)),
        }


def outcomes(result: Result) -> Iterator[Outcome]:
    """Each policy's outcome in turn. Equilibria are slow, so a few are solved at a time."""
    policies = range(len(result.front))
    if not result.scenario.congestion:
        yield from map(result.outcome, policies)
        return
    threads = max(min(result.stats.workers, _MOST_THREADS), 1)
    with ThreadPoolExecutor(threads) as pool:
        for first in policies[::threads]:
            yield from pool.map(result.outcome, policies[first : first + threads])


def _figures(routes: Sequence[Route]) -> dict[str, Any]:
    shares = [route.share for route in routes]
    means = {
        name: float(f"{np.average([getattr(route, name) for route in routes], weights=shares):.9g}")
        for name in ("toll", "time")
    }
    return {"share": fmt.share(sum(shares)), **means}


def _trips_to_offer(baseline: Outcome, highlights: list[Outcome]) -> list[Pair]:
    """The largest trips that the tolls affect, since a city's very largest are short hops."""
    affected = largest_trips(baseline, highlights)[:_AFFECTED_TRIPS]
    return list(dict.fromkeys(affected + largest_trips(baseline)[:_ALL_TRIPS]))[:_ALL_TRIPS]
