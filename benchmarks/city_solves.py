"""Default solves of two cities, and Porto's front against the nested baseline's."""

import numpy as np

import roadtoll as rt
from benchmarks.cities import porto
from benchmarks.common import arguments, in_fresh_process, peak_memory_mb, table, timed
from roadtoll.bilevel.fronts import far_corner, hypervolume


def solve(data, city, quick, options):
    if city == "Porto":
        scenario = porto(data, quick=quick)
    else:
        scenario = rt.load_scenario(data / "osm" / "baltimore.osm.pbf")
    result, seconds = timed(lambda: rt.optimize(scenario, **options))
    row = {
        "seconds": seconds,
        "peak MB": peak_memory_mb(),
        "evaluations": result.stats.upper_evaluations,
        "true solves": result.stats.lower_solves,
        "policies": len(result.front),
    }
    return row, result.front.to_numpy() * (-1, 1)


def main():
    options = arguments(__doc__)

    def run(city, **settings):
        return in_fresh_process(solve, options.data, city, options.quick, settings)

    default = {"evaluations": 300} if options.quick else {}
    run("Baltimore", evaluations=100)  # fills the compile cache
    table("Baltimore (target: about 60 s, under 1,000 MB)", [run("Baltimore", **default)[0]])

    runs = {"default": run("Porto", **default)}
    equal_time = {"time_limit": runs["default"][0]["seconds"], "evaluations": 10**9}
    runs["nested, same time"] = run("Porto", algorithm="nested", refine=False, **equal_time)
    pooled = np.vstack([front for _, front in runs.values()])
    corner = far_corner(pooled)
    rows = [
        {"": name}
        | row
        | {"most revenue": -front[:, 0].min()}
        | {
            "% of both fronts' hypervolume": 100
            * hypervolume(front, corner)
            / hypervolume(pooled, corner)
        }
        for name, (row, front) in runs.items()
    ]
    table("Porto (target: about 180 s, under 2,000 MB, a better front than nested)", rows)

    fixed = {"evaluations": 300 if options.quick else 2500, "follower": "compiled"}
    one, two = (run("Porto", workers=n, **fixed)[0]["seconds"] for n in (1, 2))
    row = {"one core, s": one, "two cores, s": two, "times as fast (target 1.6)": one / two}
    table(f"Porto: optimize with {fixed['evaluations']:,} evaluations", [row])


if __name__ == "__main__":
    main()
