"""The searches behind a suggestion: sites, a cordon, and what they are compared with."""

import time
import warnings
from dataclasses import dataclass
from typing import Any

from roadtoll._formatting import counted
from roadtoll._types import Edge
from roadtoll.cli.suggestion.request import Request
from roadtoll.cli.suggestion.study import Keys, Study, edge_id
from roadtoll.cli.terminal import tell
from roadtoll.errors import InfeasibleError, InputError, RoadtollWarning
from roadtoll.evaluation.outcome import Outcome
from roadtoll.evaluation.welfare_optimum import welfare_optimum
from roadtoll.followers.solvers import solver_for
from roadtoll.model.measures.objectives import Constraint
from roadtoll.model.scenario import Scenario
from roadtoll.prepare.schemes.tariffs import edge_toll_name
from roadtoll.results.result import Result
from roadtoll.search.cordon.design import CordonDesign, design_cordon
from roadtoll.search.cordon.search_area import SearchArea
from roadtoll.search.optimize import optimize

_OPTIMUM_GAP = 1e-5
_OPTIMUM_SOLVES = 150  # The optimum takes about as long as so many ordinary solves.
_SHARE_FOR_OWN, _MOST_SHARE_FOR_OPTIMUM = 0.15, 0.25  # of the time that is left
_LEAST_SHARE = 0.1  # A search gets this share of the limit, however little is left.


@dataclass(frozen=True, eq=False)
class Sites:
    """The front of the objective against up to `most` sites, and each candidate toll's edge."""

    result: Result
    edges: dict[str, Edge]
    most: int

    @property
    def best(self) -> int:
        """The policy with the most sites, which is the best."""
        return len(self.result.front) - 1

    def prices(self, policy: int) -> dict[Edge, float]:
        """The price of each site that is on."""
        row = self.result.tolls.loc[policy, list(self.edges)]
        return {self.edges[str(name)]: price for name, price in row[row > 0].items()}


class Searches:
    """Shares a time limit among the searches. `notes` collects what they had to leave out."""

    def __init__(self, study: Study, request: Request, ends: float) -> None:
        self._study, self._request, self._ends = study, request, ends
        solver, self.notes = study.document.tables.solver, list[str]()
        seed = (solver.seed or 0) if request.seed is None else request.seed
        workers = request.workers or solver.workers
        self._options: dict[str, Any] = {
            "seed": seed,
            "workers": workers,
            "progress": request.progress,
        }
        self._aimed = study.scenario.replace(objectives=[request.objective], uncertainty=None)
        self.trip_cost, lowest = study.mean_trip_cost(), request.min_price or 0.0
        self.max_price = request.max_price or max(
            study.document.tables.max_toll or self.trip_cost, lowest
        )
        self.terms: Keys = {"min": lowest} if lowest else {}
        self.terms["max"] = self.max_price
        if request.wants_cordon:
            self.centre = request.centre_point or study.middle()
            self.radius = request.radius or study.usual_radius(self.centre)
            # A mistake in the places must show before the other searches, and not after them.
            SearchArea(study.scenario, self.centre, self.radius, **request.places)

    def greatest_welfare(self) -> float | None:
        seconds = _OPTIMUM_SOLVES * solver_for(self._aimed, "compiled").solve_seconds
        if seconds > (self._seconds(_MOST_SHARE_FOR_OPTIMUM) or seconds):
            self.notes.append("The time limit left no room to find the greatest possible welfare.")
            return None
        tell("Finding the greatest possible welfare.")
        return welfare_optimum(self._aimed, gap=_OPTIMUM_GAP).welfare

    def own_scheme(self) -> Outcome | None:
        """The study's own tolls at their best prices for the objective."""
        tell("Pricing the study's own tolls.")
        try:
            result = self._optimize(self._aimed, time_limit=self._seconds(_SHARE_FOR_OWN))
        except (InfeasibleError, InputError) as error:
            self.notes.append(f"The study's own tolls are left out. {error}")
            return None
        return result.outcome(0)

    def sites(self, share: float) -> Sites:
        request, study = self._request, self._study
        edges, name = study.candidates(request.candidates), study.free_name("site")
        most = min(request.most_sites, len(edges))
        tell(f"Choosing up to {counted(most, 'site')} among {counted(len(edges), 'road')}.")
        table = {"name": name, "roads": {"ids": list(map(edge_id, edges))}, "each_edge": True}
        scenario = study.built(study.with_tolls([table | self.terms | {"optional": True}]))
        scenario = scenario.replace(
            objectives=[request.objective, "active_tolls"],
            constraints=[*scenario.constraints, Constraint("active_tolls", at_most=most)],
        )
        limits = {"evaluations": request.evaluations, "time_limit": self._seconds(share)}
        result = self._optimize(scenario, **limits)
        return Sites(result, {edge_toll_name(name, edge): edge for edge in edges}, most)

    def cordon(self) -> CordonDesign:
        request, study = self._request, self._study
        unit = " m" if study.roads.attributes.get("crs") else ""
        x, y = self.centre
        tell(f"Designing a cordon within {self.radius:,.10g}{unit} of {x:.10g},{y:.10g}.")
        scenario = study.without_searched_tolls()
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", RoadtollWarning)  # The answer's notes repeat them.
            return design_cordon(
                scenario,
                centre=self.centre,
                max_radius=self.radius,
                max_price=self.max_price,
                min_price=request.min_price or 0.0,
                objective=request.objective,
                max_entries=request.max_entries,
                evaluations=request.evaluations,
                time_limit=self._seconds(1.0),
                inside=request.places["inside"],
                outside=request.places["outside"],
                **self._options,
            )

    def _optimize(self, scenario: Scenario, **limits: Any) -> Result:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "The run was interrupted")
            return optimize(scenario, follower="compiled", **limits, **self._options)

    def _seconds(self, share: float) -> float | None:
        if (limit := self._request.time_limit) is None:
            return None
        return share * max(self._ends - time.monotonic(), _LEAST_SHARE * limit)
