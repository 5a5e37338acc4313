"""`roadtoll suggest`."""

import shlex
import time
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from pathlib import Path

from roadtoll._files import write_files
from roadtoll._signals import interrupt_once, is_interrupt, stop_interrupting
from roadtoll._text import bullets
from roadtoll.cli import study as studies
from roadtoll.cli.suggestion import files, text
from roadtoll.cli.suggestion.request import Request
from roadtoll.cli.suggestion.schemes import Searches, Sites
from roadtoll.cli.suggestion.study import Study
from roadtoll.cli.terminal import INTERRUPTED, say, tell
from roadtoll.errors import FileError, InfeasibleError, RoadtollError
from roadtoll.evaluation.outcome import Outcome
from roadtoll.io.detect import exists
from roadtoll.model.measures.objectives import Objective
from roadtoll.search.cordon.design import CordonDesign
from roadtoll.search.cordon.notes import no_gain_note
from roadtoll.search.reporting.notes import shortcomings

# Drawing and writing one scheme takes these seconds on an ordinary core: in all, and for an edge.
_CLOSING, _CLOSING_AN_EDGE = 1.5, 2e-4


@dataclass
class _Found:
    greatest: float | None = None
    own: Outcome | None = None
    sites: Sites | None = None
    cordon: CordonDesign | None = None
    interrupted: bool = False


def run(
    source: str,
    changes: studies.Changes,
    request: Request,
    started: float,
    *,
    out: Path | None,
    overwrite: bool,
) -> None:
    """Search for sites or a cordon, compare them with the study's own tolls, and write them."""
    Objective(request.objective)
    document = studies.open_study(source, changes)
    folder = (out or Path("suggestions", studies.short_name(source))).expanduser()
    names = files.SITE_FILES * bool(request.most_sites)
    names += (files.CORDON_FILES + files.BOUNDARY_FILES) * request.wants_cordon
    studies.check_writable(folder, "suggestions")
    for file in (folder / name for name in names if not overwrite and exists(folder / name)):
        raise FileError(f"{file} exists. Add --overwrite to replace it, or give another --out.")
    study, count = Study(document), bool(request.most_sites) + request.wants_cordon
    closing = count * (_CLOSING + _CLOSING_AN_EDGE * len(study.roads.edges))
    searches = Searches(study, request, started + (request.time_limit or 0) - closing)
    tell("Ctrl-C keeps the best that has been found so far.")
    found = _search(searches, request)
    with interrupt_once():
        stop_interrupting()  # A second Ctrl-C must not cost what the first one kept.
        _present(study, request, searches, found, folder)
    if found.interrupted:
        tell("Interrupted.")
        raise SystemExit(INTERRUPTED)
    if (seconds := time.monotonic() - started) > (request.time_limit or seconds):
        tell(f"The command took {seconds:,.1f} s, over its time limit of {request.time_limit:g} s.")


def _search(searches: Searches, request: Request) -> _Found:
    """The comparisons come first, so that a search that is stopped still has them."""
    found = _Found()
    steps: dict[str, Callable[[], object]] = {
        "greatest": searches.greatest_welfare,
        "own": searches.own_scheme,
    }
    if request.most_sites:
        steps["sites"] = partial(searches.sites, 0.5 if request.wants_cordon else 1.0)
    if request.wants_cordon:
        steps["cordon"] = searches.cordon
    for name, step in steps.items():
        with interrupt_once() as stop:
            try:
                setattr(found, name, step())
            except BaseException as error:
                # What an earlier search found is worth writing, whatever stops a later one.
                if isinstance(error, InfeasibleError) and found.sites and not stop.received:
                    searches.notes.append(str(error))
                elif not (
                    is_interrupt(error) or (stop.received and isinstance(error, RoadtollError))
                ):
                    raise
                else:
                    stop.received = True
        if stop.received:
            found.interrupted = True
            break
    if not (found.sites or found.cordon):
        tell("Interrupted before there was a suggestion to keep.")
        raise SystemExit(INTERRUPTED)
    return found


def _present(
    study: Study, request: Request, searches: Searches, found: _Found, folder: Path
) -> None:
    scenario, offers, parts, notes = study.scenario, [], [], list(searches.notes)
    no_gain = partial(
        text.no_gain,
        scenario,
        objective=request.objective,
        greatest=found.greatest,
        trip_cost=searches.trip_cost,
    )
    if found.sites and found.sites.prices(found.sites.best):
        offers.append(files.site_offer(study, found.sites, searches.terms, folder))
        parts.append(text.sites_text(found.sites, offers[-1]))
        notes += text.search_notes(found.sites, offers[-1], searches.max_price)
    elif found.sites:
        parts.append(no_gain("site"))
        notes += shortcomings(found.sites.result.stats)
    if found.cordon and found.cordon.price:
        offers.append(files.cordon_offer(study, found.cordon, searches.terms, folder))
        parts.append(text.cordon_text(found.cordon))
        notes += found.cordon.notes
    elif found.cordon:
        parts.append(no_gain("cordon"))
        notes += (note for note in found.cordon.notes if note != no_gain_note(request.objective))
    notes += [note for each in offers for note in text.outcome_notes(each, notes)]
    schemes = {"the study's tolls": found.own} if found.own else {}
    if schemes := schemes | {each.title: each.outcome for each in offers}:
        parts.insert(0, text.comparison(scenario, request.objective, schemes, found.greatest))
    if found.greatest is not None:
        notes.insert(0, text.greatest_welfare(scenario, found.greatest))
    notes += [*text.slight_prices(offers, searches.trip_cost), *scenario.notes]
    say("\n\n".join(filter(None, [*parts, bullets(dict.fromkeys(notes))])))
    write_files({folder / name: data for each in offers for name, data in each.files.items()})
    for offer in offers:
        paths = [folder / name for name in offer.files]
        study_file, prices = (shlex.quote(str(each)) for each in paths[:2])
        tell("\n" + "\n".join(f"Wrote {path}." for path in paths))
        tell(
            f"For the business case with its ranges, and for the front of its prices, run:\n"
            f"  roadtoll evaluate {study_file} --tolls {prices}\n  roadtoll solve {study_file}"
        )
