"""A designed cordon against the best circle round the same centre, on two real cities.

Each study is the file that `roadtoll init` writes, whose own tolls stay at 0. It is measured as it
is, and again with tolls that cost nothing to collect.
"""

from dataclasses import replace

import numpy as np
import pandas as pd
from scipy.optimize import minimize_scalar

import roadtoll as rt
from benchmarks.common import argument_parser, table, timed
from benchmarks.cordons import CITIES, city_study

# The extract of Baltimore ends at the city's centre, so this is the middle of the extract.
CENTRES = {"Porto Alegre": CITIES["Porto Alegre"][1:], "Baltimore": (-76.573, 39.288)}
MAX_RADIUS, MAX_PRICE = 4000, 10.0
RADII = np.geomspace(100, MAX_RADIUS, 40)
PRICES = np.geomspace(0.005, MAX_PRICE, 12)


def best_price(scenario, centre, radius):
    """A circle's greatest welfare, and the price for it: on a grid, and then by Brent's method."""
    try:
        graph = rt.add_cordon(scenario.graph, "circle", centre=centre, radius=radius, stack=True)
    except rt.InputError:  # No road enters it.
        return 0.0, 0.0
    study = scenario.replace(graph=graph)
    best = rt.evaluate_many(study, pd.DataFrame({"circle": PRICES}))["welfare"].argmax()
    found = minimize_scalar(
        lambda price: -rt.evaluate(study, {"circle": price}).welfare,
        bounds=np.concatenate(([0], PRICES, [MAX_PRICE]))[[best, best + 2]],
        options={"maxiter": 7},
    )
    return -found.fun, found.x


def measure(study, city, share, given):
    scenario = study.replace(
        objectives=["welfare"], appraisal=replace(study.appraisal, collection_share=share)
    )
    limits = {"centre": CENTRES[city], "max_radius": MAX_RADIUS, "max_price": MAX_PRICE}
    design, seconds = timed(
        lambda: rt.design_cordon(
            scenario, **limits, evaluations=400 if given.quick else None, seed=given.seed
        )
    )
    radii = RADII[:: 10 if given.quick else 1]
    welfare, price, radius = max(
        (*best_price(scenario, CENTRES[city], each), each) for each in radii
    )
    gains = welfare >= 1  # Less than a dollar is within the error of a solve.
    return {
        "city": city,
        "collection": f"{share:.0%}",
        "designed": f"{design.outcome.welfare:,.0f} at ${design.price:.2f}",
        "entries": design.entries,
        "best circle": f"{welfare:,.0f} at ${price:.2f}, {radius:,.0f} m"
        if gains
        else "none gains",
        "ratio": design.outcome.welfare / welfare if gains else "",
        "greatest": f"{rt.welfare_optimum(scenario, gap=1e-5).welfare:,.0f}",
        "seconds": seconds,
    }


def main():
    parser = argument_parser(__doc__)
    parser.add_argument("--seed", type=int, default=0, help="the seed of the design")
    given, rows = parser.parse_args(), []
    for city in list(CENTRES)[-1 if given.quick else 0 :]:
        study = city_study(given.data, city)
        rows += [
            measure(study, city, share, given) for share in (study.appraisal.collection_share, 0.0)
        ]
    table("The gain in welfare in an hour, in dollars", rows)


if __name__ == "__main__":
    main()
