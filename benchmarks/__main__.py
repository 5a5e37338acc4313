"""Run every benchmark in turn, with the same arguments."""

import subprocess
import sys

from benchmarks.common import arguments

NAMES = (
    "table_v",
    "paper_fronts",
    "pricing",
    "followers",
    "city_solves",
    "many_tolls",
    "first_run",
    "osm_loading",
    "report",
    "equilibrium",
    "tap_b",
    "congested_city",
    "responses",
    "cordons",
    "against_release",
    "start_up",
    "regional",
    "calibration",
    "noisy_trips",
    "ranges",
    "second_best",
    "siting",
    "cordon_design",
    "chicago_front",
    "cluster",
)


def main():
    arguments(__doc__)
    failed = []
    for name in NAMES:
        print(f"\n## {name}", flush=True)
        if subprocess.run([sys.executable, "-m", f"benchmarks.{name}", *sys.argv[1:]]).returncode:
            failed.append(name)
    sys.exit(f"Failed: {', '.join(failed)}" if failed else 0)


if __name__ == "__main__":
    main()
