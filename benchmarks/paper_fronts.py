"""The fronts of the paper's two models, and the time against the script that a user would write."""

import cvxpy as cp
import numpy as np
from pymoo.algorithms.moo.nsga2 import NSGA2
from pymoo.core.problem import ElementwiseProblem
from pymoo.optimize import minimize

import roadtoll as rt
from benchmarks.common import arguments, table, timed
from benchmarks.fronts import hypervolume_share, reference_front, worst_shortfall

SEEDS, EVALUATIONS = 9, 20_000


class Model1(ElementwiseProblem):
    """Tables II and IV of the paper, as one cvxpy problem with the five tolls as a parameter."""

    def __init__(self):
        super().__init__(n_var=5, n_obj=2, xl=[0.5, 0.3, 0.6, 0.4, 0.6], xu=5.0)
        cost = np.array([0.5, 0.7, 0.4, 0.6, 0.4, 1, 1, 1, 1])
        time = np.array([1, 1.1, 1.2, 0.9, 1.1, 3, 3, 3, 3])
        self.pollution = np.array([1, 1.1, 1.2, 0.9, 1, 1.5, 1.5, 1.5, 1.5])
        self.tolls, self.y = cp.Parameter(5), cp.Variable(9, nonneg=True)
        y = self.y
        value = cp.square(cost @ y + self.tolls @ y[:5] - 4.0) + cp.square(time @ y - 4.2)
        sections = [y[:3] + y[5:8] == 1, y[3] + y[4] + y[8] == 1]
        self.driver = cp.Problem(cp.Minimize(value), sections)

    def _evaluate(self, x, out):
        self.tolls.value = x
        self.driver.solve()
        out["F"] = [-x @ self.y.value[:5], self.pollution @ self.y.value]


def users_script(evaluations):
    return minimize(Model1(), NSGA2(), ("n_eval", evaluations), seed=0).F * (-1, 1)


def front_of(model, **options):
    return rt.optimize(rt.load_scenario(model), **options).front.to_numpy()


def quality(fronts, reference):
    shares = [hypervolume_share(front, reference) for front in fronts]
    shortfalls = [worst_shortfall(front, reference) for front in fronts]
    figures = {
        "hypervolume share": f"{np.median(shares):.2%}",
        "worst shortfall": f"{np.median(shortfalls):.3%}",
    }
    return figures, f"{min(shares):.2%}, {max(shortfalls):.3%}"


def main():
    options = arguments(__doc__)
    seeds, evaluations = (range(2), 2000) if options.quick else (range(SEEDS), EVALUATIONS)
    front_of("model1", evaluations=500)  # imports and compiled code, which both have warm
    users_script(100)
    rows = []
    for model in ("model1", "model2"):
        fronts = [front_of(model, seed=seed) for seed in seeds]
        figures, worst = quality(fronts, reference_front(options.data, model))
        rows.append({"model": model, **figures, "worst seeds": worst, "target": "99.5%, 0.1%"})
    table(f"Default settings, median of {len(seeds)} seeds", rows)

    reference = reference_front(options.data, "model1")
    runs = [
        timed(lambda seed=seed: front_of("model1", evaluations=evaluations, seed=seed))
        for seed in seeds[:3]
    ]
    ours = float(np.median([seconds for _, seconds in runs]))
    front, theirs = timed(lambda: users_script(evaluations))
    table(
        f"Model 1 at {evaluations:,} evaluations",
        [
            {"method": "NSGA-II and cvxpy", **quality([front], reference)[0], "seconds": theirs},
            {
                "method": f"roadtoll, median of {len(runs)} seeds",
                **quality([front for front, _ in runs], reference)[0],
                "seconds": ours,
                "times as fast": theirs / ours,
                "target": "at least 10",
            },
        ],
    )


if __name__ == "__main__":
    main()
