"""`roadtoll solve`."""

import shlex
import tempfile
import uuid
from pathlib import Path
from typing import Any

from roadtoll._signals import interrupt_once, is_interrupt
from roadtoll.cli import study
from roadtoll.cli.commands.report import write_page
from roadtoll.cli.terminal import INTERRUPTED, say, tell
from roadtoll.cli.timing import Timing
from roadtoll.errors import FileError, SolverError
from roadtoll.evaluation.parallel.tasks import WorkersLostError
from roadtoll.io.scenario.build import build_scenario
from roadtoll.model.checks import number
from roadtoll.model.scenario import Scenario
from roadtoll.results.result import Result
from roadtoll.results.storage import CHECKPOINT_NAME, REPORT_NAME, claimed_folder
from roadtoll.search.optimize import find_front
from roadtoll.search.options import Options

_TO_GO_ON = "To go on, give the same command with --resume."


def run(
    source: str,
    changes: study.Changes,
    flags: dict[str, Any],
    started: float,
    *,
    out: Path | None,
    overwrite: bool,
    report: bool,
) -> None:
    """Solve a study into a folder, and save its front however the search ends."""
    if flags["time_limit"] is not None:
        number(flags["time_limit"], "--time-limit", positive=True)
    document = study.open_study(source, changes)
    options = document.tables.solver.given()
    options |= {name: value for name, value in flags.items() if value is not None}
    folder = out or Path("results", study.short_name(source))
    study.check_writable(folder, "a result")
    with claimed_folder(folder, overwrite=overwrite):
        checkpoint = folder / CHECKPOINT_NAME
        if options["resume"] and not checkpoint.exists():  # A run may be killed before its first.
            tell(f"There is no checkpoint in {folder}, so the run starts from the beginning.")
            options["resume"] = False
        scenario = build_scenario(document)
        timing = Timing(started, options.get("time_limit"), report=report)
        options |= {"time_limit": timing.start_search(scenario), "checkpoint": checkpoint}
        with interrupt_once():
            tell(f"Solving {scenario.name} into {folder}. Ctrl-C saves the front found so far.")
            result, failure = _search(scenario, Options(**options), timing)
            timing.end_search()
            _save(result, folder)
            say(result.summary())
            say(f"\nThe policies are in {folder / 'front.csv'}.")
        if report:
            write_page(result, folder / REPORT_NAME)
        else:
            say(f"For a map, run: roadtoll report {shlex.quote(str(folder))}")
    timing.end()
    if failure:
        raise SolverError(f"{failure} The front found so far is saved. {_TO_GO_ON}")
    if result.stats.stopped == "interrupted":
        tell(f"Interrupted. {_TO_GO_ON}")
        raise SystemExit(INTERRUPTED)


def _search(
    scenario: Scenario, options: Options, timing: Timing
) -> tuple[Result, WorkersLostError | None]:
    try:
        return find_front(scenario, options, timing.afterwards, timing.on_progress), None
    except WorkersLostError as error:
        if error.front_so_far is None:
            raise
        return error.front_so_far, error
    except BaseException as error:
        if is_interrupt(error):
            tell("Interrupted before there was a front to save.")
        raise


def _save(result: Result, folder: Path) -> None:
    """Save in the folder, or failing that among the temporary files, which may be another disk."""
    try:
        # The folder was checked at the start, and a file put there since must not cost the front.
        result.save(folder, overwrite=True)
    except FileError as error:
        say(result.summary())
        try:
            spare = result.save(Path(tempfile.gettempdir(), f"roadtoll-{uuid.uuid4().hex[:12]}"))
        except (FileError, OSError):
            raise FileError(f"{error} The result is not saved. {_TO_GO_ON}") from error
        raise FileError(
            f"{error} The result is in {spare} instead: move it to a lasting place."
        ) from error
