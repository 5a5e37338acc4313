"""A bilevel problem without roads, in the form of the paper's Definition 1.

A regulator (the leader) taxes a factory's emissions and subsidises their capture. The factory (the
follower) chooses its output, which emits one unit for each unit made, and how much to capture.

    x_u = (tax, subsidy)        x_l = (output, captured)
    F   = (-net revenue, emissions)
    G   = output at least 3, for the jobs; profit at least 8, or the factory leaves
    f   = (-profit, emissions)  V = f1 + 0.5 f2: the factory minds its name a little
    g   = captured at most 80% of the output; output at most 4
"""

import numpy as np
from scipy.optimize import LinearConstraint, minimize

import roadtoll as rt

LEAST_OUTPUT, LEAST_PROFIT = 3.0, 8.0


def profit(tax, subsidy, output, captured):
    margin = 10 * output - output**2
    return margin - captured**2 - tax * (output - captured) + subsidy * captured


def factory_choice(tax, subsidy):
    """The lower level: minimise V subject to g. NaN tells the search that the solver failed."""

    def value(choice):
        output, captured = choice
        return -profit(tax, subsidy, output, captured) + 0.5 * (output - captured)

    capture_limit = LinearConstraint([[-0.8, 1]], ub=0)
    found = minimize(
        value, [2, 1], method="SLSQP", bounds=[(0, 4), (0, 4)], constraints=capture_limit, tol=1e-9
    )
    return found.x if found.success else [np.nan, np.nan]


class Regulator(rt.bilevel.Problem):
    lower = np.array([0.0, 0.0])
    upper = np.array([8.0, 3.0])

    def respond(self, x):
        return np.array([factory_choice(tax, subsidy) for tax, subsidy in x])

    def assess(self, x, responses):
        (tax, subsidy), (output, captured) = x.T, responses.T
        emissions = output - captured
        revenue = tax * emissions - subsidy * captured
        breaches = LEAST_OUTPUT - output, LEAST_PROFIT - profit(tax, subsidy, output, captured)
        return np.column_stack([-revenue, emissions]), np.column_stack(breaches)


def main():
    front = rt.bilevel.solve(Regulator(), evaluations=3000, seed=1, points=10)
    print(f"{front.upper_evaluations:,} evaluations took {front.lower_solves:,} true solves.")
    print("".join(f"{name:>11}" for name in ("tax", "subsidy", "output", "revenue", "emissions")))
    for x, (output, _), (loss, emissions) in zip(
        front.x, front.responses, front.objectives, strict=True
    ):
        print("".join(f"{figure:11.3f}" for figure in (*x, output, -loss, emissions)))


if __name__ == "__main__":
    main()
