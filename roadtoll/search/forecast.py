"""How long the rest of a run will take, from the time that its solves have taken so far.

With s the clock's time for a solve in a batch, and k the solves that run at once, one solve alone
takes k s. The reported policies are solved more tightly, or for their routes, in t k s each.
`ForecastParameters` holds t and the other factors. None of this changes a front, unless a time
limit cuts in.
"""

import math
from dataclasses import dataclass

import numpy as np

from roadtoll.followers.cores import core_count
from roadtoll.search.leader import MOST_POLICIES, Leader
from roadtoll.search.options import Plan
from roadtoll.search.parameters import EFFORT, FORECAST, SEARCH
from roadtoll.search.reporting.confirmation import planned_seconds
from roadtoll.search.strategy import Strategy


@dataclass(frozen=True)
class Afterwards:
    """What the caller will do with each reported policy, for which the time limit leaves room."""

    seconds: float = 0.0
    solves: float = 0.0


class Forecast:
    """The seconds that each part of a run is expected to take."""

    def __init__(self, leader: Leader, strategy: Strategy, plan: Plan, then: Afterwards) -> None:
        self._leader, self._strategy, self._plan, self._then = leader, strategy, plan, then
        self._budget = leader.budget
        single = len(leader.scenario.objectives) == 1
        # Prices with steps may allow only so many policies.
        self._allowed: float = math.prod(leader.bounds.price_counts.tolist())
        self.policies = SEARCH.policies_for_one_objective if single else MOST_POLICIES
        self.policies = int(min(self.policies, self._allowed))

    @property
    def is_ready(self) -> bool:
        """Whether enough solves have been timed."""
        solves, seconds = self._budget.timed_solves, self._budget.seconds_per_solve
        return solves >= FORECAST.least_solves or solves * seconds >= FORECAST.least_seconds

    def evolution(self, evaluations: float) -> float:
        """Evolution, before it has shown its own pace."""
        solves = evaluations * EFFORT.solves_per_evaluation[self._plan.algorithm]
        return min(solves, self._unsolved) * self._budget.seconds_per_solve

    def refinement(self, evaluations: float) -> float:
        """Refinement, before it has shown its own pace."""
        leader, solves = self._leader, min(evaluations, self._unsolved)
        if leader.solver.exact:
            return solves * FORECAST.fixed_time_refinement * self._budget.seconds_per_solve
        at_once = 1 if self._plan.width == 1 else min(leader.workers.count, 2 * self._plan.width)
        return solves * FORECAST.congested_refinement * self._solve / at_once

    def checks(self, policies: int) -> float:
        """Choosing and checking the policies to report."""
        return self._strategy.solves_per_check * policies * self._budget.seconds_per_solve

    def confirmation(self, policies: int) -> float:
        """The QPs with which cvxpy confirms them."""
        model = self._leader.model
        seconds = planned_seconds(model, policies) if self._plan.confirm else 0
        return SEARCH.confirmation_allowance * seconds

    def closing(self, policies: int) -> float:
        """All that follows the confirmation: the result, and the caller's work on it."""
        workers, each = self._leader.workers, self._then.seconds
        if self._leader.solver.exact:
            each += self._then.solves * self.tight_solve
        elif not workers.on_threads:  # This process keeps the equilibria that it has solved itself.
            each += self._then.solves * self.tight_solve / min(workers.count, core_count())
        return FORECAST.closing_solves * self.tight_solve + policies * each

    def affordable_policies(self, seconds: float) -> int:
        """The most policies that can be checked and reported in this time, or else the ends."""
        each = self.checks(1) + self.closing(1) - self.closing(0)
        count = (seconds - self.closing(0)) / each if each else math.inf
        return int(np.clip(count, len(self._leader.scenario.objectives) + 1, MOST_POLICIES))

    @property
    def tight_solve(self) -> float:
        """One reported policy, solved alone."""
        return FORECAST.tight_solve * self._solve

    @property
    def _solve(self) -> float:
        batch = max(self._plan.batch, FORECAST.usual_batch)
        return self._budget.seconds_per_solve * min(self._leader.workers.count, batch)

    @property
    def _unsolved(self) -> float:
        return max(self._allowed - len(self._leader.known), 0)
