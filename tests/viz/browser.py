"""Headless Chromium, for the report's tests and its benchmark."""

import shutil

_NAMES = ("chromium", "chromium-browser", "google-chrome")
_FLAGS = [
    "--disable-gpu",
    "--disable-quic",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
]

# Resolves once Bokeh has painted and the browser has shown the frame.
PAINTED = """async () => {
    const views = [report.map.plot.view, report.chart.plot.view], started = performance.now();
    while (views.some((view) => view._invalidate_all || view._invalidated_painters.size)) {
        if (performance.now() - started > 30000) throw new Error("Bokeh did not paint");
        await new Promise(requestAnimationFrame);
    }
    for (const _ of [1, 2]) await new Promise(requestAnimationFrame);
}"""


def find_chromium():
    return next(filter(None, map(shutil.which, _NAMES)), None)


def launch(playwright):
    return playwright.chromium.launch(executable_path=find_chromium(), args=_FLAGS)
