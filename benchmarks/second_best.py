"""Second-best congestion pricing: total travel time against published local optima."""

import roadtoll as rt
from benchmarks.common import arguments, table, timed

# The cap on each toll, and the total time and seconds of Guo, Zhou, Wang, Yang and Fan.
CASES = {
    "NineNodeAll": (20, 2253.92, None),
    "NineNodeTwo": (20, 2443.9, None),  # they give 2,443.74; a tight equilibrium gives 2,443.88
    "EMA": (0.5, 28_180.8, 71),
    "Anaheim": (5, 1_417_730, 405),
}


def scenario_of(data, name):
    folder = data / "second-best"
    graph = rt.read_network(folder / f"{name}_net.tntp", toll_column="tollable")
    for *_, edge in graph.edges(data=True):
        edge["toll_max"] = CASES[name][0]
    demand = rt.read_demand(folder / f"{name}_trips.tntp", graph)
    drivers = [rt.UserClass("driver", 1, rt.Linear(1))]
    return rt.Scenario(graph, demand, drivers, objectives=["travel_time"], congestion=True)


def row(data, name, **options):
    scenario, (_, published, their_seconds) = scenario_of(data, name), CASES[name]
    result, seconds = timed(lambda: rt.optimize(scenario, workers=1, progress=False, **options))
    found = rt.evaluate(scenario, result.tolls.iloc[0].to_dict(), gap=1e-12).travel_time
    return {
        "case": name,
        "tolls": len(scenario.toll_names),
        "untolled": f"{result.baseline.travel_time:,.2f}",
        "found": f"{found:,.2f}",
        "target": f"{published:,.2f}",
        "system optimum": f"{result.optimal_travel_time:,.2f}",
        "solves": result.stats.lower_solves,
        "seconds": seconds,
        "target seconds": their_seconds / 10 if their_seconds else "",
    }


def main():
    args = arguments(__doc__)
    row(args.data, "NineNodeTwo", evaluations=60)  # loads the kernels
    names = list(CASES)[: 2 if args.quick else None]
    rows = [row(args.data, name, evaluations=500) for name in names]
    table("Least total travel time, in 500 evaluations on one core", rows)


if __name__ == "__main__":
    main()
