"""What compiling adds to the first run, and whether a read-only install works."""

import os
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

import roadtoll
from benchmarks.common import arguments, table, timed


def seconds(source, folder, **environment):
    command = [sys.executable, "-m", "roadtoll", "solve", source, "--out", "result"]
    kept = {name: value for name, value in os.environ.items() if name != "NUMBA_CACHE_DIR"}
    options = {"cwd": folder, "env": kept | environment, "check": True, "capture_output": True}
    return timed(lambda: subprocess.run([*command, "--evaluations", "300"], **options))[1]


def read_only_copy(folder):
    """A package whose caches cannot be made, even by root: files stand in their places."""
    package = folder / "roadtoll"
    source = Path(roadtoll.__file__).parent
    shutil.copytree(source, package, ignore=shutil.ignore_patterns("__pycache__"))
    for module in package.rglob("__init__.py"):
        (module.parent / "__pycache__").touch()
    (folder / "home").touch()
    return {
        "PYTHONPATH": str(folder),
        "HOME": str(folder / "home"),
        "XDG_CACHE_HOME": str(folder / "home"),
    }


def main():
    options = arguments(__doc__)
    city = str((options.data / "osm" / "baltimore.osm.pbf").resolve())
    sources = {"Baltimore": city} | ({} if options.quick else {"town-congested": "town-congested"})
    rows = []
    for name, source in sources.items():
        with tempfile.TemporaryDirectory() as scratch:
            cold, warm = (
                seconds(source, scratch, NUMBA_CACHE_DIR=f"{scratch}/cache") for _ in "12"
            )
        rows.append(
            {"": name, "first, s": cold, "second, s": warm, "compiling (target 20)": cold - warm}
        )
    with tempfile.TemporaryDirectory() as scratch:
        locked = seconds(city, scratch, **read_only_copy(Path(scratch)))
    table(
        "roadtoll solve, 300 evaluations", [*rows, {"": "Baltimore, read-only", "first, s": locked}]
    )


if __name__ == "__main__":
    main()
