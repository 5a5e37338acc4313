"""Porto's report with 100 policies: its size, and how quickly it opens and changes policy.

It needs playwright, and Chromium on the PATH. Chromium draws without a graphics card here.
"""

import statistics
import tempfile
import time
from pathlib import Path

from playwright.sync_api import sync_playwright

import roadtoll as rt
from benchmarks.common import arguments, in_fresh_process, peak_memory_mb, table, timed
from tests.viz.browser import PAINTED, find_chromium, launch

CHANGE_POLICY = f"""async (policy) => {{
    const slider = document.getElementById("policy"), started = performance.now();
    slider.value = policy;
    slider.dispatchEvent(new Event("input"));
    await ({PAINTED})();
    return (performance.now() - started) / 1000;
}}"""


def solve(extract, folder, evaluations):
    # With four objectives few policies beat another, so a short search fills the front.
    objectives = ("revenue", "pollution", "travel_time", "user_cost")
    scenario = rt.load_scenario(extract).replace(objectives=objectives)
    options = {"algorithm": "nested", "refine": False, "follower": "compiled", "progress": False}
    rt.optimize(scenario, evaluations=evaluations, seed=1, **options).save(folder)


def write(folder):
    result = rt.load_result(folder)
    result.outcome(0)  # prepares the solver, as a search has done before its report
    before = peak_memory_mb()
    _, seconds = timed(lambda: rt.viz.write_report(result, folder / "report.html"))
    return (
        result.scenario.graph.number_of_edges(),
        len(result.front),
        seconds,
        before,
        peak_memory_mb(),
    )


def browse(path, policies):
    """The seconds to open the page, and those of each change of policy in each layer."""
    with sync_playwright() as playwright:
        page = launch(playwright).new_page(viewport={"width": 1440, "height": 900}, offline=True)
        started = time.perf_counter()
        page.goto(path.as_uri())
        page.wait_for_selector("body[data-ready]")
        page.evaluate(PAINTED)
        opening, changes = time.perf_counter() - started, []
        for layer in ("prices", "volumes", "traffic", "pollution", "routes"):
            page.click(f"[data-layer={layer}]")
            page.evaluate(PAINTED)
            jumps = (0, policies - 1, policies // 3, policies // 2)
            changes += [page.evaluate(CHANGE_POLICY, policy) for policy in jumps]
    return opening, changes


def main():
    options = arguments(__doc__)
    if find_chromium() is None:
        raise SystemExit("Chromium is not on the PATH. Install it.")
    city = "baltimore" if options.quick else "porto_portugal"
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch) / "result"
        solve(options.data / "osm" / f"{city}.osm.pbf", folder, 300)
        edges, policies, seconds, before, after = in_fresh_process(write, folder)
        size = (folder / "report.html").stat().st_size / 1e6
        opening, changes = browse(folder / "report.html", policies)
    rows = [
        ("size (MB)", size, "under 15"),
        ("open (s)", opening, "about 3"),
        ("change policy, median (s)", statistics.median(changes), "under 0.5"),
        ("change policy, slowest (s)", max(changes), "under 0.5"),
        ("write (s)", seconds, ""),
        ("peak memory before writing (MB)", before, ""),
        ("peak memory after writing (MB)", after, ""),
    ]
    table(
        f"The report of {city}: {edges:,} edges, {policies} policies",
        [dict(zip(("figure", "measured", "target"), row, strict=True)) for row in rows],
    )


if __name__ == "__main__":
    main()
