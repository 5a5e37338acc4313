"""A few sites among all links: against a search of all singles and pairs, and rules of thumb.

The rivals share the product's equilibrium solver, with its warm starts and its gradients, and run
on the same one core.
"""

import itertools

import numpy as np
from scipy.optimize import minimize

import roadtoll as rt
from benchmarks.common import arguments, table, timed
from roadtoll.followers.solvers import solver_for
from roadtoll.model.measures.quantities import TIME

CAPS = {"SiouxFalls": 30.0, "Anaheim": 5.0}  # in each network's unit of time
GAP = 1e-7  # as in the product's trials
SINGLE_PRICES = 12
SITES = (5, 10, 20)


def scenario_of(data, name, edges=None, **options):
    folder = data / "tntp" / name
    graph = rt.read_network(folder / f"{name}_net.tntp")
    demand = rt.read_demand(folder / f"{name}_trips.tntp", graph)
    for *edge, road in graph.edges(keys=True, data=True):
        road.update(toll=edges is None or tuple(edge) in edges, toll_max=CAPS[name])
    drivers = [rt.UserClass("driver", 1, rt.Linear(1))]
    options = {"objectives": ["travel_time"]} | options
    return rt.Scenario(graph, demand, drivers, congestion=True, **options)


def at_most(sites):
    return [rt.Constraint("active_tolls", at_most=sites)]


class Exhaustive:
    """Every single link on a grid of prices, and then every set of links by L-BFGS-B."""

    def __init__(self, scenario, cap):
        solver = solver_for(scenario, "compiled")
        self.scenario, self.cap, self.solve = scenario, cap, solver.gradient_solver()
        self.weights = np.zeros((1, solver.model.first_toll_column + 2))
        self.weights[0, TIME] = 1
        self.count, self.solves = len(scenario.toll_names), 0
        grid = cap * np.geomspace(0.01, 1, SINGLE_PRICES)
        self.starts = [
            min(grid, key=lambda price: self.solved([link], price).sums[0, TIME])
            for link in range(self.count)
        ]

    def solved(self, links, prices):
        policy = np.zeros(self.count)
        policy[links] = prices
        self.solves += 1
        return self.solve(policy, GAP)

    def priced(self, links):
        """The best from the links' own best prices, and from a middling price for all."""

        def time(prices):
            solved = self.solved(links, prices)
            return solved.sums[0, TIME] / 1000, solved.gradient(self.weights)[links] / 1000

        starts = [self.starts[link] for link in links], [self.cap / 6] * len(links)
        options = {"jac": True, "bounds": [(0, self.cap)] * len(links), "method": "L-BFGS-B"}
        found = (minimize(time, each, options={"maxfun": 15}, **options) for each in starts)
        return min(found, key=lambda each: each.fun)

    def best(self, size, among):
        sets = map(list, itertools.combinations(range(self.count)[:among], size))
        links, found = min(((each, self.priced(each)) for each in sets), key=lambda p: p[1].fun)
        names = [self.scenario.toll_names[link] for link in links]
        return dict(zip(names, found.x.tolist(), strict=True))


def described(scenario, tolls):
    time = rt.evaluate(scenario, tolls, gap=1e-10).travel_time
    return ", ".join(f"{name} at {price:.2f}" for name, price in tolls.items()) + f": {time:,.0f}"


def against_all_sets(data, quick):
    scenario, rows = scenario_of(data, "SiouxFalls"), []
    rt.optimize(scenario.replace(constraints=at_most(1)), evaluations=300)  # loads the kernels
    rival, their_seconds = timed(lambda: Exhaustive(scenario, CAPS["SiouxFalls"]))
    our_seconds = 0.0
    for size in (1, 2):
        limited = scenario.replace(constraints=at_most(size))
        result, seconds = timed(lambda limited=limited: rt.optimize(limited, workers=1))
        best, more = timed(lambda size=size: rival.best(size, 8 if quick else None))
        prices, their_seconds, our_seconds = (
            result.tolls.iloc[0],
            their_seconds + more,
            our_seconds + seconds,
        )
        rows.append(
            {
                "sites": size,
                "found": described(scenario, prices[prices > 0].to_dict()),
                "of all sets": described(scenario, best),
                "solves": result.stats.lower_solves,
                "their solves so far": rival.solves,
                "seconds so far": our_seconds,
                "their seconds so far": their_seconds,
                "ratio": their_seconds / our_seconds,
            }
        )
    table("SiouxFalls: the least total time with one and two sites", rows)


def rules_of_thumb(scenario):
    """The links in order of volume over capacity, and of their marginal-cost tolls.

    The largest such tolls lie where drivers have no other way, so a third rule passes over those.
    """
    today, best = rt.evaluate(scenario, {}), rt.system_optimum(scenario)
    load = today.edges.set_index(["u", "v", "key"])["volume_over_capacity"]
    by_toll = sorted(best.tolls, key=best.tolls.get, reverse=True)
    return {
        "most congested": load.sort_values(ascending=False).index.tolist(),
        "largest marginal-cost tolls": by_toll,
        "the same, where the optimum has less traffic": [
            edge for edge in by_toll if best.flows[edge] < 0.99 * today.flows[edge]
        ],
    }


def against_rules(data, quick):
    rows, options = [], {"evaluations": 500} if quick else {}
    rules = rules_of_thumb(scenario_of(data, "Anaheim"))
    for size in SITES[: 1 if quick else None]:
        limited = scenario_of(data, "Anaheim", constraints=at_most(size))
        result, seconds = timed(lambda limited=limited: rt.optimize(limited, **options))
        row = {"sites": size, "found": f"{result.time_saving_share[0]:.1%}", "seconds": seconds}
        for name, edges in rules.items():
            chosen = scenario_of(data, "Anaheim", set(edges[:size]))
            priced = rt.optimize(chosen, **{"evaluations": 3000} | options)
            row[name] = f"{priced.time_saving_share[0]:z.1%}"
        rows.append(row)
    table("Anaheim: the share of the possible time saving", rows)


def main():
    given = arguments(__doc__)
    against_all_sets(given.data, given.quick)
    against_rules(given.data, given.quick)


if __name__ == "__main__":
    main()
