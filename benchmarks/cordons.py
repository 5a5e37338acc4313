"""A cordon on two real cities, with the defaults of `roadtoll init`: a check of plausibility.

Each study is the file that `init` writes, with a circle about the city's centre as its one toll.
"""

import subprocess
import sys
import tempfile
from pathlib import Path

import pandas as pd

import roadtoll as rt
from benchmarks.common import arguments, table

PRICE = 2.0
CITIES = {
    "Porto Alegre": ("porto-alegre/poa_osm.pbf", -51.222, -30.035),
    "Baltimore": ("osm/baltimore.osm.pbf", -76.612, 39.290),
}
RADII = (2000, 3000)
CHANGES = {
    "trips": "trips",
    "crossings": "crossings:cordon",
    "vehicle-km inside": "vehicle_km:cordon",
    "CO2 inside": "pollution:cordon",
    "NOx inside": "nox:cordon",
    "PM2.5 inside": "pm25:cordon",
    "CO2 in all": "pollution",
}


def city_study(data, city, more=""):
    """The study that `init` writes, with some more lines."""
    extract = CITIES[city][0]
    with tempfile.TemporaryDirectory() as folder:
        file = Path(folder, "city.toml")
        command = [sys.executable, "-m", "roadtoll", "init", (data / extract).resolve(), "-o", file]
        subprocess.run(command, check=True, capture_output=True)
        with file.open("a", encoding="utf-8") as text:
            text.write(more)
        return rt.load_scenario(file)


def measure(data, city, radius):
    _, lon, lat = CITIES[city]
    cordon = f"cordon = {{ lon = {lon}, lat = {lat}, radius_m = {radius} }}"
    scenario = city_study(data, city, f'\n[[tolls]]\nname = "cordon"\n{cordon}\noverride = true\n')
    change = rt.evaluate(scenario, {"cordon": PRICE}).business_case()["relative_change"]
    prices = pd.DataFrame({"cordon": range(1, 21)}, index=range(1, 21))
    revenue = rt.evaluate_many(scenario.replace(objectives=["revenue"]), prices, gap=1e-4)[
        "revenue"
    ]
    return {
        "cordon": f"{city}, {radius / 1000:g} km",
        **{name: f"{change[total]:+.0%}" for name, total in CHANGES.items()},
        "revenue peaks at": f"${revenue.idxmax()}",
        "revenue at $20, of the peak": f"{revenue.iloc[-1] / revenue.max():.0%}",
    }


def main():
    given = arguments(__doc__)
    cases = [(city, radius) for city in CITIES for radius in RADII]
    rows = [measure(given.data, *case) for case in (cases[-2:-1] if given.quick else cases)]
    table(f"A ${PRICE:g} cordon", rows)


if __name__ == "__main__":
    main()
