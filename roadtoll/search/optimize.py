"""From a scenario to its front."""

import math
import time
import warnings
from collections.abc import Callable, Sequence
from concurrent.futures import Executor
from contextlib import ExitStack, suppress
from importlib import import_module

from threadpoolctl import threadpool_limits

from roadtoll._signals import is_interrupt, stop_interrupting
from roadtoll._types import StrPath
from roadtoll.errors import RoadtollError, RoadtollWarning
from roadtoll.evaluation.parallel.tasks import WorkersLostError
from roadtoll.evaluation.parallel.workers import Workers
from roadtoll.evaluation.scores import Scores
from roadtoll.flow.model import flow_model
from roadtoll.followers.solvers import solver_for
from roadtoll.model.checks import number, whole_number
from roadtoll.model.scenario import Scenario
from roadtoll.model.siting import chooses_sites
from roadtoll.results.result import Result
from roadtoll.search.bounds import price_bounds
from roadtoll.search.budget import UNLIMITED, Budget
from roadtoll.search.checkpoint import Checkpoint
from roadtoll.search.draws.fresh import FreshDraws
from roadtoll.search.draws.options import draw_options
from roadtoll.search.draws.robust import RobustScores
from roadtoll.search.draws.strategy import robust_strategy
from roadtoll.search.forecast import Afterwards
from roadtoll.search.leader import Leader, default_gaps
from roadtoll.search.options import Options
from roadtoll.search.progress import Progress, progress_reporter
from roadtoll.search.reporting.notes import doubts
from roadtoll.search.sites.candidates import default_site_evaluations
from roadtoll.search.sites.parameters import SITES
from roadtoll.search.stages import Search
from roadtoll.search.strategy import Strategy, strategy_for
from roadtoll.search.summary import summarise


def optimize(
    scenario: Scenario,
    *,
    algorithm: str = "mbleaq",
    refine: bool = True,
    robust: str | float | None = None,
    draws: int | None = None,
    ranges: str = "auto",
    follower: str = "auto",
    evaluations: int | None = None,
    time_limit: float | None = None,
    seed: int = 0,
    width: int = 1,
    workers: int | None = None,
    executor: Executor | None = None,
    scheduler: str | None = None,
    progress: bool | Callable[[Progress], object] | None = None,
    checkpoint: StrPath | None = None,
    resume: bool = False,
) -> Result:
    """Find up to 100 well-spread policies that no other found beats in every objective.

    Unless a time limit cuts in, one `seed` and `width` give one front, whatever the `workers`,
    `executor` or `scheduler`. Ctrl-C returns the front found so far, with a warning.

    Parameters
    ----------
    scenario : Scenario
        The network, demand, tolls, objectives and constraints.
    algorithm : {"mbleaq", "nested"}, default "mbleaq"
        The evolutionary search. m-BLEAQ predicts the drivers' response to most policies, and
        `"nested"` solves it for every one.
    refine : bool, default True
        Whether local search improves the policies that evolution finds.
    robust : "mean" or float, optional
        Optimise each objective's mean over draws of the scenario's `uncertainty`, or the value
        that it reaches in this share of them, such as 0.9. Constraints hold in the same sense.
        The front's figures are those of fresh draws.
    draws : int, optional
        The number of draws, in a robust search and for the ranges. By default it suits the
        scenario's size.
    ranges : {"auto", "all", "highlights", "none"}, default "auto"
        Which policies get ranges, if the scenario has an `uncertainty`. `"auto"` is all where
        that is quick or the search is robust, and otherwise the highlights.
    follower : {"auto", "compiled", "cvxpy"}, default "auto"
        The solver of the drivers' route choice. `"auto"` is `"compiled"`, with the reported
        policies confirmed by cvxpy.
    evaluations : int, optional
        The number of policies to try. Without it, the run may end when the front stalls, and
        without `time_limit` either, the budget suits the scenario's size.
    time_limit : float, optional
        The longest that the call should take, in seconds.
    seed : int, default 0
        The seed of the search's random numbers.
    width : int, default 1
        The number of workers that the search is laid out to keep busy, up to 2,000. A wider run
        has larger generations, makes its descents on the workers, and has a larger default budget.
    workers : int, optional
        The number of threads, by default one for each core. With `executor` or `scheduler`, the
        number of workers to share each batch among.
    executor : concurrent.futures.Executor, optional
        An executor, or a Dask client, that solves in place of the threads.
    scheduler : str, optional
        The address of a Dask scheduler, such as `"tcp://HOST:8786"`, whose workers solve in place
        of the threads.
    progress : bool or callable, optional
        True for a bar on a terminal, or a function that is called with each `Progress`.
    checkpoint : str or path, optional
        A file in which the solves so far are kept. One run at a time can use it.
    resume : bool, default False
        Whether to carry on from `checkpoint`.

    Returns
    -------
    Result
        The policies in order of revenue, with the run's statistics and notes.

    Raises
    ------
    InputError
        If an option is not valid.
    InfeasibleError
        If no policy that was tried obeys the constraints.
    FileError
        If the checkpoint is damaged, in use, from another run, or in a place that is not writable.
    SolverError
        If a solver fails, or the workers are lost or have another version of roadtoll.

    Warns
    -----
    RoadtollWarning
        If the run was interrupted, a reported policy rests on a tie or its equilibrium did not
        converge, cvxpy disagrees or fails, or the checkpoint could not be written.
    """
    options = Options(
        algorithm=algorithm,
        refine=refine,
        robust=robust,
        draws=draws,
        ranges=ranges,
        follower=follower,
        evaluations=evaluations,
        time_limit=time_limit,
        seed=seed,
        width=width,
        workers=workers,
        executor=executor,
        scheduler=scheduler,
        progress=progress,
        checkpoint=checkpoint,
        resume=resume,
    )
    return find_front(scenario, options, Afterwards())


def find_front(
    scenario: Scenario,
    options: Options,
    afterwards: Afterwards,
    *listeners: Callable[[Progress], object],
) -> Result:
    """Do as `optimize`, for a caller that has more to do within the time limit."""
    started, plan = time.monotonic(), options.plan()
    most, limit, follower = options.evaluations, options.time_limit, plan.follower
    most = None if most is None else whole_number(most, "evaluations")
    seconds = math.inf if limit is None else number(limit, "time_limit", positive=True)
    search_gap, report_gap = default_gaps(flow_model(scenario))
    drawn = draw_options(scenario, options.robust, options.draws, options.ranges)

    def method(study: Scenario) -> tuple[Scores, Strategy]:
        solver = solver_for(study, follower)
        if not drawn.robust:
            return Scores(study, follower, report_gap), strategy_for(solver)
        scores = RobustScores(study, follower, report_gap, drawn.robust, drawn.draws, plan.seed)
        return scores, robust_strategy(solver, plan)

    (scores, strategy), saved, known = method(scenario), None, None
    if siting := chooses_sites(scenario):
        search_gap = max(search_gap / SITES.tightening, report_gap)
    with ExitStack() as stack:
        if options.checkpoint is not None:
            settings = plan.settings | (scores.settings if isinstance(scores, RobustScores) else {})
            saved = Checkpoint(options.checkpoint, scores, settings)
            known = stack.enter_context(saved.opened(resume=options.resume))
        bounds, solver = price_bounds(scenario), solver_for(scenario, follower)
        if plan.confirm:
            # This import is slow, so it must not fall after a time limit.
            import_module("roadtoll.followers.reference.qp")
        if most is None and limit is None:
            most = strategy.default_evaluations(plan.algorithm, len(scenario.objectives))
            most = scores.default_evaluations(most) if isinstance(scores, RobustScores) else most
            most = default_site_evaluations(solver) if siting else most
            most = round(most * plan.growth)
        budget = Budget(most or UNLIMITED, started=started)
        pool = Workers(
            solver,
            follower,
            workers=options.workers,
            executor=options.executor,
            scheduler=options.scheduler,
            deadline=started + seconds,
            width=plan.width,
        )
        stack.enter_context(pool)
        # The engine's matrices are small, and BLAS threads would only take the workers' cores.
        stack.enter_context(threadpool_limits(1))
        if report := stack.enter_context(progress_reporter(options.progress)):
            listeners = *listeners, report
        gaps = search_gap, report_gap
        leader = Leader(scores, bounds, pool, budget, seed=plan.seed, known=known, gaps=gaps)
        fresh = FreshDraws(scenario, solver, drawn, plan.seed, seconds)
        budget.limit_time(seconds - fresh.seconds)
        if siting:
            # This loads the descents and their kernels, which other runs may not need.
            from roadtoll.search.sites.search import SiteSearch

            search: Search = SiteSearch(leader, strategy, plan, afterwards, method)
        else:
            search = Search(leader, strategy, plan, afterwards)
        result = _run(search, fresh, listeners, saved)
    for doubt in doubts(result.stats):
        warnings.warn(doubt, RoadtollWarning, stacklevel=3)
    return result


def _run(
    search: Search,
    fresh: FreshDraws,
    listeners: Sequence[Callable[[Progress], object]],
    saved: Checkpoint | None,
) -> Result:
    """Run the stages. An interrupt or a loss of the workers skips to the result."""
    leader = search.leader

    def on_work() -> None:
        if leader.budget.interrupted:
            return
        if saved:
            saved.save(leader.known)
        if listeners:
            progress = search.progress(fresh.expected_seconds(leader.budget.lower_solves))
            for listener in listeners:
                listener(progress)

    leader.budget.listen(on_work)
    try:
        chosen = search.run()
        if saved:
            saved.save(leader.known, now=True)
        result = fresh.applied(leader, summarise(search, chosen))
        stop_interrupting()
        return result
    except BaseException as error:
        stop_interrupting()
        if not (is_interrupt(error) or isinstance(error, WorkersLostError)):
            raise
        cause = error
    finally:
        if saved:
            saved.save(leader.known, now=True)
    if not isinstance(cause, WorkersLostError):
        return fresh.applied(leader, summarise(search, search.interrupt()))
    with suppress(RoadtollError):
        cause.front_so_far = fresh.applied(leader, summarise(search, search.interrupt()))
    raise cause
