"""A front of revenue, pollution and travel time for Chicago-Sketch, with ten distance tolls."""

import numpy as np

import roadtoll as rt
from benchmarks.common import arguments, table, timed

FREEWAY = 2  # the file's link type
SECTORS = 5
CAP = 0.3  # dollars a km
VALUE_OF_TIME = 17.8  # dollars an hour: US DOT 2022 guidance, all purposes


def scenario_of(data):
    """Freeways pay by the km, in five sectors of an inner and an outer ring."""
    folder = data / "tntp" / "Chicago-Sketch"
    graph = rt.read_network(folder / "ChicagoSketch_net.tntp", length_unit="mile", time_unit="min")
    demand = rt.read_demand(folder / "ChicagoSketch_trips.tntp", graph)
    place = {node: complex(at["x"], at["y"]) for node, at in graph.nodes(data=True)}
    centre = np.average([place[end] for _, end in demand], weights=list(demand.values()))
    freeways = [edge for edge in graph.edges(data=True) if edge[2]["link_type"] == FREEWAY]
    offsets = np.array([(place[u] + place[v]) / 2 - centre for u, v, _ in freeways])
    inner = np.abs(offsets) < np.median(np.abs(offsets))
    for ring, members in (("inner", inner), ("outer", ~inner)):
        around = np.flatnonzero(members)[np.argsort(np.angle(offsets[members] * -1j))]
        for sector, indices in enumerate(np.array_split(around, SECTORS), 1):
            for edge in (freeways[index][2] for index in indices):
                edge.update(toll=True, toll_group=f"{ring} {sector}", toll_max=CAP)
                edge["toll_units"] = edge["length"] / 1000
    drivers = [rt.UserClass("driver", 1, rt.Linear(VALUE_OF_TIME))]
    objectives = ("revenue", "pollution", "travel_time")
    return rt.Scenario(graph, demand, drivers, objectives=objectives, congestion=True)


def main():
    args = arguments(__doc__)
    scenario = scenario_of(args.data)
    budget = {"time_limit": 30} if args.quick else {}
    result, seconds = timed(lambda: rt.optimize(scenario, seed=1, progress=False, **budget))
    run = {
        "tolls": len(scenario.toll_names),
        "policies": len(result.front),
        "equilibria": result.stats.lower_solves,
        "largest gap": result.stats.largest_gap,
        "followers confirmed": result.stats.confirmed_followers,
        "largest deviation from the QP": result.stats.largest_deviation,
        "workers": result.stats.workers,
        "seconds": seconds,
        "target seconds": 300,
    }
    table("A three-objective front for Chicago-Sketch", [run])
    rows = [{"policy": "no tolls", **result.baseline_objectives, "share of time saving": 0.0}]
    for name, policy in result.highlights.items():
        share = {"share of time saving": float(result.time_saving_share[policy])}
        rows.append({"policy": name, **result.front.loc[policy].to_dict(), **share})
    rows.append({"policy": "system optimum", "travel_time": result.optimal_travel_time})
    table("Its ends, in dollars, grams of CO2 and hours", rows)


if __name__ == "__main__":
    main()
