"""m-BLEAQ: an evolutionary search that predicts most lower-level solutions."""

import math

import numpy as np

from roadtoll._types import Floats
from roadtoll.bilevel.approximation import Form, choose_form, predict
from roadtoll.bilevel.archive import Archive
from roadtoll.bilevel.population import Members, most_promising
from roadtoll.bilevel.problem import score
from roadtoll.bilevel.variation import first_sample, parent_centric, polynomial_mutation

P = dict(pop=50, first=50, batch=128, solves=16, ends=0.1)


class MBleaq:
    def __init__(
        self, archive: Archive, *, seed: int, starts: Floats | None = None, approximate: bool = True
    ) -> None:
        self.archive = archive
        self.evaluations = 0
        self._approximate = approximate
        self._rng = np.random.default_rng(seed)
        sample = first_sample(self._rng, P["first"], archive.box.dimensions)
        self._founders = archive.box.with_starts(starts, sample)
        self._population: Members | None = None

    def step(self, most: int) -> None:
        if most < 1:
            return
        if len(self._founders):
            children, self._founders = self._founders[:most], self._founders[most:]
            self._admit(self._solved(children))
        elif form := self._form():
            children = self._breed(min(most, P["batch"]))
            pool = self._population.merged(self._predicted(children, form))
            self._solve_elite(pool, math.ceil(len(children) * P["solves"] / P["batch"]))
        else:
            children = self._breed(min(most, 2 * P["solves"]))
            self._admit(self._solved(children))
        self.evaluations += len(children)

    def finish(self) -> None:
        if self._population is not None:
            self._solve_elite(self._population, P["solves"])

    def _form(self) -> Form | None:
        if not self._approximate:
            return None
        usable = int(np.isfinite(self.archive.responses).all(axis=1).sum())
        return choose_form(self.archive.box.dimensions, usable)

    def _solved(self, x: Floats) -> Members:
        return Members.from_archive(self.archive, self.archive.solve(x))

    def _admit(self, members: Members) -> None:
        if self._population is not None:
            members = members.merged(self._population)
        self._population = members.ranked()[: P["pop"]]

    def _breed(self, count: int) -> Floats:
        rng, box = self._rng, self.archive.box
        members = box.to_unit(self._population.x)
        pairs = (count + 1) // 2
        index, first, second = rng.integers(len(members), size=(2, 3, pairs)).min(axis=0)
        index = np.where(
            rng.random(pairs) < P["ends"],
            rng.integers(min(len(members), self._population.objectives.shape[1]), size=pairs),
            index,
        )
        children = parent_centric(rng, members[index], members[first], members[second])
        same = (children == members[index].repeat(2, axis=0)).all(axis=1)
        return box.from_unit(polynomial_mutation(rng, children, same)[:count])

    def _predicted(self, x: Floats, form: Form) -> Members:
        archive, box = self.archive, self.archive.box
        rows = archive.find(x)
        known, x = Members.from_archive(archive, rows[rows >= 0]), x[rows < 0]
        if not len(x):
            return known
        usable = np.isfinite(archive.responses).all(axis=1)
        guess = predict(
            form, box.to_unit(archive.x[usable]), archive.responses[usable], box.to_unit(x)
        )
        objectives, _, violation = score(archive.problem, x, guess.responses)
        return known.merged(
            Members(x, objectives, violation, guess.trusted, np.zeros(len(x), bool))
        )

    def _solve_elite(self, pool: Members, count: int) -> None:
        predicted = pool[~pool.solved]
        front = self.archive.objectives[self.archive.front()]
        elite = predicted.x[most_promising(predicted, front, count)]
        self._population = self._solved(elite).merged(pool).ranked()[: P["pop"]]
