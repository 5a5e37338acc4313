"""From an OpenStreetMap extract to a frontier, a report and a map.

Usage: python examples/city.py EXTRACT

The trips are synthetic and the tolls are roadtoll's own choice, so the figures show how the tool
works and not what the city would earn. Everything is written into the folder `city-study`.
"""

import argparse
from pathlib import Path

import roadtoll as rt


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("extract", type=Path, help="a .osm, .osm.gz, .osm.bz2 or .osm.pbf file")
    parser.add_argument("--evaluations", type=int, default=600, help="more give a finer frontier")
    options = parser.parse_args()

    scenario = rt.load_scenario(options.extract)
    print(scenario)

    result = rt.optimize(scenario, evaluations=options.evaluations, seed=1, progress=True)
    print(result.summary())

    print("\nA mean trip under the compromise, in dollars, hours and grams of CO2:")
    print(result.outcome("compromise").classes.round(3))

    folder = Path("city-study")
    result.save(folder)
    print(rt.viz.write_report(result, folder / "report.html"))
    print(rt.viz.export_policy(result, "compromise", folder / "compromise.png"))


if __name__ == "__main__":
    try:
        main()
    except rt.RoadtollError as error:
        raise SystemExit(str(error)) from None
