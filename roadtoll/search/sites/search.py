"""The course of a run that chooses sites: a floating search for each merit, and then pricing."""

import math
from contextlib import suppress
from dataclasses import replace

import numpy as np

from roadtoll._formatting import counted
from roadtoll._types import Floats
from roadtoll.evaluation.scores import Scores
from roadtoll.model.siting import counts_sites
from roadtoll.search.budget import Allowance, Exhausted
from roadtoll.search.draws.robust import RobustScores
from roadtoll.search.forecast import Afterwards
from roadtoll.search.leader import Leader, default_gaps
from roadtoll.search.options import Plan
from roadtoll.search.refine.congested.descent import spreads
from roadtoll.search.refine.congested.parameters import MULTISTART
from roadtoll.search.sites.candidates import Candidates, Selection
from roadtoll.search.sites.floating import FloatingSearch
from roadtoll.search.sites.parameters import SITES
from roadtoll.search.sites.pricing import Method, best_prices
from roadtoll.search.sites.steps import Steps
from roadtoll.search.stages import Search
from roadtoll.search.strategy import Strategy
from roadtoll.search.trials import Goal, noticeable_price


class SiteSearch(Search):
    """Only the best policies enter the leader's archive, as each has a price for every candidate.

    A robust run chooses its sites at the stated inputs, and prices them over the draws.
    """

    def __init__(
        self, leader: Leader, strategy: Strategy, plan: Plan, then: Afterwards, method: Method
    ) -> None:
        super().__init__(leader, strategy, plan, then)
        self._method, self._candidates = method, Candidates.of(leader.scenario, leader.bounds)
        self._searches: list[FloatingSearch] = []
        self._time_binds = False
        objectives = leader.scenario.objectives
        self._counted = np.array([counts_sites(each) for each in objectives])

    def explore(self) -> str:
        leader, budget = self.leader, self.leader.budget
        self.enter("search", budget.evaluations_left)
        # Each search has its own deadline, and what it finds must be kept.
        budget.stop_at(math.inf)
        leader.archive_known()
        stalled = self._choose_sites()
        self.enter("refine", budget.evaluations_left)
        self._price()
        if stalled:
            return "stalled"
        return "time_limit" if self._time_binds else "evaluations"

    @property
    def notes(self) -> list[str]:
        if all(each.finished_a_sweep for each in self._searches):
            return []
        reached = min(each.beam.sizes[-1] for each in self._searches)
        if reached >= self._candidates.most:
            return []
        return [
            f"The search got as far as {counted(reached, 'site')}, and more may gain more. Give it "
            "more time or evaluations, or limit active_tolls."
        ]

    def _choose_sites(self) -> bool:
        """Run a floating search for each merit. Return whether all ended of themselves."""
        leader, budget, stalled = self.leader, self.leader.budget, True
        first_prices = self._first_prices(goal := self._goal())
        whole = self._share_of_the_rest(1 - SITES.share_for_pricing)
        ends = budget.evaluations + whole.evaluations, budget.seconds + whole.seconds
        scales, merits = self._scales(goal, first_prices), self._merits()
        limit_scale = scales[len(goal.weights) :]
        for done, weights in enumerate(merits):
            weighted = replace(
                goal, weights=weights / scales[: len(weights)], limit_scale=limit_scale
            )
            left = ends[0] - budget.evaluations, ends[1] - budget.seconds
            allowance = Allowance(*(each / (len(merits) - done) for each in left))
            stop = budget.seconds + allowance.seconds
            steps = Steps(leader, weighted, self._candidates, first_prices, allowance, self._adopt)
            self._searches.append(search := FloatingSearch(steps))
            try:
                search.run(may_stall=self.plan.may_stall)
            except Exhausted:
                stalled, self._time_binds = False, budget.seconds >= stop
        return stalled

    def _share_of_the_rest(self, share: float) -> Allowance:
        budget = self.leader.budget
        seconds = self.search_ends() - budget.seconds
        return Allowance(share * budget.evaluations_left, share * max(seconds, 0.0))

    def _adopt(self, selection: Selection) -> None:
        self.leader.archive.solve(self._candidates.policy(selection)[None])

    def _goal(self) -> Goal:
        """A goal without the number of sites among its scores. Its weights are still to be set."""
        leader = self.leader
        gap = default_gaps(leader.model)[0] / SITES.trial_tightening
        scores = Scores(leader.scenario, self.plan.follower, gap)
        [lowest], _ = scores.gathered(scores.responses(leader.workers, leader.lower[None], gap))
        breaches = scores.breaches(leader.lower[None], lowest[None], lowest)
        columns = np.flatnonzero(
            [*~self._counted, *(not counts_sites(each) for each, _ in breaches)]
        )
        weights, limit_scale = np.split(np.ones(len(columns)), [(~self._counted).sum()])
        return Goal(scores, lowest, gap, columns, weights, limit_scale)

    def _first_prices(self, goal: Goal) -> Floats:
        bounds, units = self._candidates.when_on, self.leader.model.tolls.matrix.max(axis=0)
        units = units.toarray().ravel()
        noticed = noticeable_price(goal) / np.where(units > 0, units, 1.0)
        return np.maximum(np.minimum(noticed, bounds.upper / 2), bounds.lower)

    def _scales(self, goal: Goal, first_prices: Floats) -> Floats:
        """The range of each score, over a few policies that toll one busy site each."""
        leader, sites = self.leader, self._candidates.sites
        lowest = goal.scores.totals(leader.lower[None], goal.lowest[None])
        traffic = lowest.toll_units[0].sum(axis=0)[sites]
        busiest = sites[np.argsort(-traffic, kind="stable")[: SITES.policies_for_scales]]
        policies = np.tile(leader.lower, (len(busiest) + 1, 1))
        policies[np.arange(len(busiest)), busiest] = first_prices[busiest]
        parts = goal.scores.responses(leader.workers, policies, goal.gap)
        responses, _ = goal.scores.gathered(parts)
        leader.budget.count(solves=len(policies))
        return spreads(np.array(list(map(goal.assess, policies, responses))))

    def _merits(self) -> list[Floats]:
        """The weights of each objective alone, and of some compromises between them."""
        count = int((~self._counted).sum())
        if count <= 1:
            return [np.ones(count)]
        compromises = self.leader.rng.dirichlet(np.ones(count), SITES.compromises - 1)
        return [*(np.eye(count) + MULTISTART.augmentation), np.ones(count), *compromises]

    def _price(self) -> None:
        """Give each selection that may be reported an equal share of what is left."""
        leader, candidates = self.leader, self._candidates
        selections = self._finalists()
        several = (~self._counted).sum() > 1
        most = SITES.most_for_pricing_a_front if several else SITES.most_for_pricing
        if not leader.solver.exact and not several:
            most = SITES.most_for_pricing_with_gradients
        affordable = max(leader.budget.evaluations_left // SITES.least_for_pricing, 0)
        chosen = list(selections.items())[:affordable]
        if isinstance(leader.scores, RobustScores) and self.plan.may_stall and chosen:
            in_all = leader.scores.default_evaluations(most * len(chosen))
            most = max(in_all // len(chosen), SITES.least_for_pricing)
        for done, (sites, starts) in enumerate(chosen):
            share = self._share_of_the_rest(1 / (len(chosen) - done))
            if share.seconds <= 0:
                return
            allowance = share._replace(evaluations=min(share.evaluations, most))
            policies = best_prices(
                leader,
                self.plan,
                self._method,
                candidates.priced(sites),
                np.array([candidates.policy(each) for each in starts]),
                allowance,
                SITES.most_adopted // len(chosen),
            )
            with suppress(Exhausted):
                leader.archive.solve(policies)

    def _finalists(self) -> dict[tuple[int, ...], list[Selection]]:
        """The selections to price, the likeliest first, with the prices that each has so far."""
        turns: list[tuple[int, Selection]] = []
        for search in self._searches:
            sizes = [search.beam[size] for size in search.beam.leading_sizes]
            if self._counted.any():
                turns += [(0, kept[0]) for kept in sizes]
            elif sizes:
                turns += enumerate(sizes[-1][: SITES.finalists])
        finalists: dict[tuple[int, ...], list[Selection]] = {}
        for _, selection in sorted(turns, key=lambda turn: turn[0]):
            if len(selection.prices):
                finalists.setdefault(selection.sites, []).append(selection)
        return finalists
