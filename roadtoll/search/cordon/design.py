"""From a scenario and a centre to a cordon's boundary and price."""

import math
import time
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from functools import partial
from itertools import count
from typing import Any

import numpy as np
from scipy import sparse
from threadpoolctl import threadpool_limits

from roadtoll._signals import is_interrupt, stop_interrupting
from roadtoll.errors import InputError, RoadtollWarning
from roadtoll.evaluation.outcome import Outcome
from roadtoll.evaluation.parallel.workers import Workers
from roadtoll.evaluation.scores import Scores
from roadtoll.followers.solvers import solver_for
from roadtoll.model.checks import number, whole_number
from roadtoll.model.measures.objectives import Objective, OutcomeFunction
from roadtoll.model.network.tolls import Basis, Tolls
from roadtoll.model.scenario import Scenario, roads_of, tolls_of, with_tolls
from roadtoll.search.budget import UNLIMITED, Budget, Deadline
from roadtoll.search.cordon.final import checked_cordon
from roadtoll.search.cordon.halving import SuccessiveHalving
from roadtoll.search.cordon.notes import area_notes, doubts, effects
from roadtoll.search.cordon.parameters import DESIGN
from roadtoll.search.cordon.problem import CordonProblem
from roadtoll.search.cordon.search_area import SearchArea
from roadtoll.search.line_search import PriceRange
from roadtoll.search.progress import Progress, check_progress, progress_reporter
from roadtoll.search.trials import Goal, noticeable_price


@dataclass(frozen=True, eq=False)
class CordonDesign:
    """The cordon that `design_cordon` found.

    Attributes
    ----------
    polygon : shapely.Polygon
        The boundary, in the same coordinates as the centre. `add_cordon` takes it as it is.
    price : float
        The charge for each entry. It is 0 if no cordon that was tried gains anything.
    outcome : Outcome
        What the cordon leads to. Its `scenario` has the cordon among its tolls.
    name : str
        The cordon's name there: `"cordon"`, unless the study uses that already.
    entries : int
        The number of entry points, each a place where a road leads in.
    notes : tuple of str
        Any doubts about the search and the cordon, in sentences.
    """

    polygon: Any = field(repr=False)
    price: float
    outcome: Outcome
    name: str
    entries: int
    notes: tuple[str, ...] = field(repr=False)


def design_cordon(
    scenario: Scenario,
    *,
    centre: tuple[float, float],
    max_radius: float,
    max_price: float,
    objective: str | Objective | OutcomeFunction = "welfare",
    inside: Any = None,
    outside: Any = None,
    max_entries: int | None = None,
    min_price: float = 0.0,
    step: float | None = None,
    evaluations: int | None = None,
    time_limit: float | None = None,
    seed: int = 0,
    workers: int | None = None,
    progress: bool | Callable[[Progress], object] | None = None,
) -> CordonDesign:
    """Find a closed boundary round a centre, and the best price for entering it.

    The boundary is one compact piece without holes, and every road into it is charged. The
    scenario's constraints hold. Its own tolls stay at their lowest prices, and the cordon's charge
    adds to them. Ctrl-C returns the best cordon so far, with a warning.

    Parameters
    ----------
    scenario : Scenario
        The study. Its nodes need `x` and `y`, and it needs no tolls.
    centre : (float, float)
        The (longitude, latitude) of a place that the cordon must hold. On a graph with no `crs`,
        this and all other places and lengths are in the units of its x and y.
    max_radius : float
        How far the boundary may lie from the centre, in metres.
    max_price : float
        The highest charge for one entry, in the graph's money.
    objective : str, Objective or callable, default "welfare"
        The one aim, in any form that a `Scenario` takes.
    inside, outside : list, optional
        Places that must lie inside or outside. Each is a point like `centre`, or an area in any
        form that `add_cordon` takes for its `polygon`.
    max_entries : int, optional
        The most entry points. Each direction of a road that leads in is one.
    min_price : float, default 0
        The lowest charge that is worth collecting.
    step : float, optional
        Allow only prices that are multiples of this.
    evaluations : int, optional
        About how many boundaries and prices to try. Without it, the search may end when it stalls,
        and without `time_limit` either, the budget suits the scenario's size.
    time_limit : float, optional
        The longest that the call should take, in seconds.
    seed : int, default 0
        The seed of the search. Unless a time limit cuts in, one seed gives one cordon.
    workers : int, optional
        The number of threads, by default one for each core.
    progress : bool or callable, optional
        True for a bar on a terminal, or a function that is called with each `Progress`.

    Returns
    -------
    CordonDesign
        The polygon, its price and its outcome.

    Raises
    ------
    InputError
        If the centre is off the map, or no boundary can part the places inside from those outside.
    InfeasibleError
        If no cordon that was tried obeys the constraints and `max_entries`.

    Warns
    -----
    RoadtollWarning
        If no cordon gains anything, the search was interrupted, or equilibria did not converge.
    """
    started = time.monotonic()
    allowed, seed = _allowed_prices(min_price, max_price, step), whole_number(seed, "seed", least=0)
    most_entries = math.inf if max_entries is None else whole_number(max_entries, "max_entries")
    most = None if evaluations is None else whole_number(evaluations, "evaluations")
    seconds = math.inf if time_limit is None else number(time_limit, "time_limit", positive=True)
    check_progress(progress)
    area = SearchArea(
        scenario, centre, number(max_radius, "max_radius", positive=True), inside, outside
    )
    aimed, name = scenario.replace(objectives=[objective]), _free_name(scenario)
    searched = with_tolls(aimed, _with_a_toll_on_each_edge(aimed, name, area, allowed.upper))
    solver = solver_for(searched, "compiled")
    if most is None and time_limit is None:
        most = _default_evaluations(len(area.edges), solver.solve_seconds)
    budget = Budget(most or UNLIMITED, started=started)
    with (
        Workers(solver, "compiled", workers=workers) as pool,
        threadpool_limits(1),
        progress_reporter(progress) as report,
    ):
        goal = _goal(searched, pool)
        first_price = allowed.nearest(min(noticeable_price(goal), allowed.upper / 2))
        allowed = replace(allowed, lower=allowed.nearest(DESIGN.least_price * first_price))
        lowest = solver.model.tolls.lower
        without = goal.rank(goal.assess(lowest, goal.lowest))[1]
        # The end builds a scenario and solves it, which takes about as long as the start did.
        closing = min(budget.seconds, seconds / 4) + DESIGN.closing_solves * solver.solve_seconds
        budget.limit_time(seconds - min(closing, seconds / 2))
        deadline = Deadline(budget.time_limit - budget.seconds)
        problem = CordonProblem(
            area, goal, tolls_of(scenario).lower, allowed, most_entries, without, deadline
        )
        search = SuccessiveHalving(problem, pool, budget, seed)
        if report:
            budget.listen(partial(_report, report, budget))
        with _keeping_the_best(search, budget, deadline):
            search.run(first_price, may_stall=evaluations is None)
        polygon, price, entries, outcome = checked_cordon(
            aimed, name, problem, solver, search.finalists()
        )
    notes = doubts(budget, price, aimed.objectives[0])
    for note in notes:
        warnings.warn(note, RoadtollWarning, stacklevel=2)
    notes += area_notes(area) + effects(outcome, name, allowed.upper)
    return CordonDesign(polygon, price, outcome, name, entries, notes)


def _default_evaluations(edges: int, solve_seconds: float) -> int:
    least = DESIGN.least_evaluations
    affordable = np.clip(DESIGN.seconds / solve_seconds, least, DESIGN.most_evaluations)
    return int(min(affordable, least + DESIGN.evaluations_per_edge * edges))


@contextmanager
def _keeping_the_best(
    search: SuccessiveHalving, budget: Budget, deadline: Deadline
) -> Iterator[None]:
    """Ctrl-C ends the search, and not the call, once there is a cordon to return."""
    try:
        yield
    except BaseException as error:
        if not (is_interrupt(error) and search.found):
            raise
        budget.interrupt()
    finally:
        deadline.end()
        stop_interrupting()


def _allowed_prices(min_price: float, max_price: float, step: float | None) -> PriceRange:
    lowest, highest = number(min_price, "min_price"), number(max_price, "max_price", positive=True)
    if lowest > highest:
        raise InputError(f"min_price is {lowest:g}, above the max_price of {highest:g}. Lower it.")
    if step is None:
        return PriceRange(lowest, highest)
    step = number(step, "step", positive=True)
    fewest, most = max(math.ceil(lowest / step - 1e-9), 1), math.floor(highest / step + 1e-9)
    if fewest > most:
        raise InputError(
            f"No multiple of the step {step:g} lies between {lowest:g} and the max_price of "
            f"{highest:g}. Give a finer step."
        )
    return PriceRange(round(fewest * step, 12), round(most * step, 12), step)


def _free_name(scenario: Scenario) -> str:
    taken = {*scenario.toll_names, *(roads_of(scenario).attributes.get("areas") or ())}
    names = ("cordon" if number == 1 else f"cordon {number}" for number in count(1))
    return next(name for name in names if name not in taken)


def _with_a_toll_on_each_edge(scenario: Scenario, name: str, area: SearchArea, cap: float) -> Tolls:
    """The study's tolls, one on no edge that holds the cordon's price, and one for each edge."""
    own, size = tolls_of(scenario), len(area.edges) + 1
    places = area.edges, np.arange(1, size)
    matrix = sparse.csr_array((np.ones(size - 1), places), shape=(own.matrix.shape[0], size))
    names, zeros = (name, *(f"{name} on edge {edge}" for edge in area.edges)), np.zeros(size)
    upper = np.append(cap, zeros[1:])  # Only the cordon counts as a searched toll.
    basis: tuple[Basis, ...] = ("passage",)
    return own.joined(Tolls(names, basis * size, zeros, upper, zeros, zeros, zeros, matrix))


def _goal(scenario: Scenario, workers: Workers) -> Goal:
    scores, prices = Scores(scenario, "compiled", DESIGN.gap), tolls_of(scenario).lower[None]
    [lowest], _ = scores.gathered(scores.responses(workers, prices, DESIGN.gap))
    limits = len(scores.breaches(prices, lowest[None], lowest))
    return Goal(scores, lowest, DESIGN.gap, np.arange(1 + limits), np.ones(1), np.ones(limits))


def _report(report: Callable[[Progress], object], budget: Budget) -> None:
    share, seconds = budget.share_spent, budget.seconds
    expected = seconds / share if budget.evaluations > DESIGN.least_evaluations / 2 else None
    report(Progress("search", share, budget.evaluations, budget.lower_solves, 1, seconds, expected))
