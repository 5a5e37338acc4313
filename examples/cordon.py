"""Price a cordon around the middle of a real city, with congestion.

Usage: python examples/cordon.py EXTRACT [--centre LON LAT] [--radius METRES]

The trips are synthetic, so the figures show how the tool works and not what the city would earn.
Everything is written into the folder `cordon-study`.
"""

import argparse
from pathlib import Path

import numpy as np

import roadtoll as rt

CLASSES = [
    rt.UserClass("commuters", 0.7, rt.Linear(16.2)),  # dollars an hour
    rt.UserClass("business", 0.2, rt.Linear(29.4)),
    rt.UserClass(
        "lorries",
        0.1,
        rt.Linear(32.0),
        toll_multiplier=2,
        cost_factor=2.5,
        emission_factor=3,
        car_equivalents=2,
    ),
]


def middle(graph):
    """The median junction, and the radius in metres that takes in a fifth of them."""
    points = np.array([(data["x"], data["y"]) for _, data in graph.nodes(data=True)])
    centre = np.median(points, axis=0)
    metres = (points - centre) * 111_195 * [np.cos(np.radians(centre[1])), 1]
    return centre.tolist(), float(np.quantile(np.hypot(*metres.T), 0.2))


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("extract", type=Path, help="a .osm, .osm.gz, .osm.bz2 or .osm.pbf file")
    parser.add_argument("--centre", type=float, nargs=2, metavar=("LON", "LAT"))
    parser.add_argument("--radius", type=float, metavar="METRES")
    parser.add_argument("--evaluations", type=int, default=60)
    options = parser.parse_args()

    roads = rt.read_network(options.extract)
    demand = rt.gravity_demand(roads, zones=20)
    for *_, data in roads.edges(data=True):
        data["toll"] = False  # the map has no prices for today's toll roads, so they count as free

    centre, radius = middle(roads)
    centre, radius = options.centre or centre, options.radius or radius
    roads = rt.add_cordon(roads, "entry", centre=centre, radius=radius, max_price=3, step=0.1)
    scenario = rt.Scenario(
        roads,
        demand,
        CLASSES,
        objectives=("revenue", "pollution", "travel_time"),
        congestion=True,
        name=f"A cordon of {radius:,.0f} m",
        notes=["Today's toll roads count as free."],
    )

    result = rt.optimize(scenario, evaluations=options.evaluations, progress=True)
    print(result.summary())

    print("\nWhat the compromise adds to a mean trip, in dollars and hours:")
    added = result.outcome("compromise").classes - result.baseline.classes
    print(added[["cost", "time"]].round(3))

    folder = Path("cordon-study")
    result.save(folder)
    print(rt.viz.write_report(result, folder / "report.html"))
    print(rt.viz.export_policy(result, "compromise", folder / "traffic.png", layer="traffic"))


if __name__ == "__main__":
    try:
        main()
    except rt.RoadtollError as error:
        raise SystemExit(str(error)) from None
