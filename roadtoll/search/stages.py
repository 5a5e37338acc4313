"""One run's course: evolution, refinement, and the checks of the policies to report."""

import math
from contextlib import suppress
from functools import cached_property

import numpy as np

from roadtoll._types import Floats
from roadtoll.bilevel.fronts import Stall
from roadtoll.bilevel.parameters import STOPPING
from roadtoll.bilevel.run import ENGINES, Engine
from roadtoll.search.budget import Exhausted
from roadtoll.search.forecast import Afterwards, Forecast
from roadtoll.search.grid import solve_tightly, whole_grid
from roadtoll.search.history import History
from roadtoll.search.leader import MOST_POLICIES, Leader
from roadtoll.search.options import Plan
from roadtoll.search.parameters import FORECAST, SEARCH
from roadtoll.search.progress import Progress
from roadtoll.search.reporting.confirmation import Confirmation
from roadtoll.search.reporting.selection import Chosen, choose
from roadtoll.search.reporting.tight_solves import TightSolves
from roadtoll.search.strategy import Strategy

_FRACTION_AT = {"check": 0.95, "confirm": 0.98}


class Search:
    """Takes a leader through the stages. What they have found so far outlives an interrupt."""

    def __init__(self, leader: Leader, strategy: Strategy, plan: Plan, then: Afterwards) -> None:
        self.leader, self.strategy, self.plan = leader, strategy, plan
        self._budget = budget = leader.budget
        self.history, self.confirmation = History(leader.archive, budget), Confirmation()
        self.tight = TightSolves(leader)
        self._grid = self._slow_grid()
        self.optimal_travel_time: float | None = None
        self._chosen: Chosen | None = None
        self._forecast = Forecast(leader, strategy, plan, then)
        self._stage, self._stopped = "search", "evaluations"
        # The stage began at these evaluations and seconds, and may go on to its last evaluation.
        self._begun, self._last_evaluation = (0, budget.seconds), 0
        self._stall = Stall(patience=round(plan.growth * STOPPING.patience))
        share = SEARCH.most_share_with_report if then.seconds else SEARCH.most_share_for_checks
        self._most_for_checks = share * (budget.time_limit - budget.seconds)
        budget.listen(self.history.update)

    @property
    def stopped(self) -> str:
        """Why the search ended."""
        return "interrupted" if self._budget.interrupted else self._stopped

    @property
    def notes(self) -> list[str]:
        """What a result should say of how the search went, beyond its statistics."""
        return []

    @cached_property
    def _engine(self) -> Engine:
        leader, plan = self.leader, self.plan
        starts = np.array([leader.lower, leader.upper])
        return ENGINES[plan.algorithm](
            leader.archive, seed=plan.seed, starts=starts, batch=plan.batch
        )

    def run(self) -> Chosen:
        """Search, and return the policies to report."""
        leader, budget, forecast = self.leader, self._budget, self._forecast
        self.optimal_travel_time = self.strategy.optimal_travel_time(leader)
        self._stopped = self.explore()
        self.enter("check")
        most = forecast.affordable_policies(budget.time_limit - budget.seconds)
        budget.stop_at(budget.time_limit - forecast.closing(min(most, forecast.policies)))
        self._chosen = choose(leader, self.strategy, self.tight, most)
        if self.plan.confirm:
            self.enter("confirm")
            closing = forecast.closing(len(self._chosen.prices))
            budget.stop_at(budget.time_limit - closing - forecast.tight_solve)
            self.confirmation.run(leader, self._chosen.prices, self.strategy.most_sampled)
        return self._chosen

    def explore(self) -> str:
        """Fill the leader's archive, and return why that ended."""
        if self._grid is not None:
            self.enter("refine", len(self._grid))
            solve_tightly(self.leader, self.tight, self._grid)
            return "stalled"
        if self.plan.refine:
            self._evolve_and_refine()
        else:
            self._evolve(1.0)
        return self._stopped

    def interrupt(self) -> Chosen:
        """Give up a `run` that has raised, and return the policies to report."""
        self._budget.interrupt()
        # The signal that stops a run often stops its workers too.
        self.leader.workers.go_local()
        if self._chosen is None:
            self.leader.archive_known()
            self._chosen = choose(self.leader, self.strategy, self.tight)
        return self._chosen

    def progress(self, later_seconds: float = 0.0) -> Progress:
        """How far a run has come that has `later_seconds` of work to do after these stages."""
        budget, expected = self._budget, self._expected_seconds()
        expected = None if expected is None else expected + later_seconds
        fraction = _FRACTION_AT.get(self._stage, _FRACTION_AT["check"] * budget.share_spent)
        policies = min(len(self.leader.archive.front()), MOST_POLICIES)
        counts = budget.evaluations, budget.lower_solves, policies
        return Progress(self._stage, fraction, *counts, budget.seconds, expected)

    def enter(self, stage: str, evaluations: int = 0) -> None:
        """Begin a stage, which may take so many evaluations."""
        budget = self._budget
        self._stage, self._begun = stage, (budget.evaluations, budget.seconds)
        self._last_evaluation = budget.evaluations + evaluations
        budget.notify()

    def _expected_seconds(self) -> float | None:
        budget, forecast, stage = self._budget, self._forecast, self._stage
        if not forecast.is_ready:
            return None
        policies = forecast.policies if self._chosen is None else len(self._chosen.prices)
        left = max(self._last_evaluation - budget.evaluations, 0)
        done, seconds = budget.evaluations - self._begun[0], budget.seconds - self._begun[1]
        ahead = {
            "search": forecast.evolution(left),
            "refine": forecast.refinement(budget.evaluations_left - left * (stage == "search")),
            "check": forecast.checks(policies),
            "confirm": forecast.confirmation(policies),
        }
        if self._grid is not None:
            ahead |= {"refine": left * budget.seconds_per_solve, "check": 0.0}
        if stage in ("check", "confirm"):
            ahead[stage] = max(ahead[stage] - seconds, 0.0)
        elif ahead[stage] and done >= FORECAST.evaluations_for_a_pace * self.plan.growth:
            ahead[stage] = left * seconds / done
        rest = sum(list(ahead.values())[list(ahead).index(stage) :]) + forecast.closing(policies)
        at_least = budget.seconds + forecast.closing(0)
        return max(min(budget.seconds + rest, budget.time_limit), at_least)

    def _slow_grid(self) -> Floats | None:
        """Every allowed policy, where the run would solve them all, and most of them twice."""
        if self.plan.refine and self.strategy.solves_again and self._budget.time_limit == math.inf:
            grid = whole_grid(self.leader)
            return grid if grid is not None and self.tight.are_slow(len(grid)) else None
        return None

    def _evolve_and_refine(self) -> None:
        """Run both, and both again for as long as a time limit leaves room."""
        budget, share = self._budget, self.strategy.evolution_share(self.leader)
        if len(self.leader.scenario.objectives) == 1:
            share = SEARCH.evolution_share_for_one_objective
        timed, least = budget.time_limit < math.inf, SEARCH.least_share_for_a_pass
        while True:
            self._evolve(share)
            before = budget.evaluations
            self._refine()
            if timed and self.search_ends() - budget.seconds <= least * budget.time_limit:
                self._stopped = "time_limit"
                return
            if self._stopped == "stalled" or budget.evaluations_left <= 0:
                return
            if not timed or budget.evaluations == before:
                if timed or not self.plan.may_stall:
                    self._evolve(1.0)
                return

    def _evolve(self, share: float) -> None:
        leader, budget, engine = self.leader, self._budget, self._engine
        self._stopped = "evaluations"
        self.enter("search", math.ceil(share * budget.evaluations_left))
        most, begun = self._last_evaluation, budget.seconds
        try:
            while budget.evaluations < most:
                budget.stop_at(begun + share * (self.search_ends() - begun))
                budget.check_time()
                before = engine.evaluations
                engine.step(most - budget.evaluations)
                budget.count(evaluations=engine.evaluations - before)
                budget.notify()
                front = leader.archive.objectives[leader.archive.front()]
                if not leader.free.any() or (
                    self.plan.may_stall and self._stall.update(engine.evaluations, front)
                ):
                    self._stopped = "stalled"
                    break
            engine.finish()
        except Exhausted:
            self._stopped = "time_limit"
            leader.archive_known()

    def _refine(self) -> None:
        self.enter("refine", self._budget.evaluations_left)
        self._budget.stop_at(self.search_ends())
        if not self.leader.free.any():
            return
        with suppress(Exhausted):
            self.strategy.refine(self.leader)
        if self._budget.seconds_left <= 0:
            self.leader.archive_known()

    def search_ends(self) -> float:
        """Return the time limit, less what checking and reporting the policies will take."""
        forecast, policies = self._forecast, self._forecast.policies
        rest = forecast.checks(policies) + forecast.confirmation(policies)
        rest += forecast.closing(policies) + SEARCH.least_check_seconds
        return self._budget.time_limit - min(rest, self._most_for_checks)
