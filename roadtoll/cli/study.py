"""The study that a command's SOURCE and flags describe."""

import os
import re
import tomllib
from pathlib import Path
from typing import Any

from roadtoll.errors import FileError, InputError
from roadtoll.io.detect import exists
from roadtoll.io.scenario.load import locate, open_source
from roadtoll.io.scenario.parse import Document, study_name

Changes = dict[str, Any]


def changes(
    demand: Path | None,
    drop_unroutable: bool,
    congestion: bool | None,
    objectives: list[str] | None,
    settings: list[str] | None,
) -> Changes:
    """The keys of a scenario file that the flags set."""
    found: Changes = {}
    if demand is not None:  # the whole table, as the file's own says things of other trips
        found["demand"] = {"file": str(demand.expanduser().absolute())}
    if drop_unroutable:
        found["demand.drop_unroutable"] = True
    if congestion is not None:
        found["congestion"] = congestion
    if objectives:
        found["objectives"] = _names(",".join(objectives))
    for setting in settings or ():
        key, equals, value = setting.partition("=")
        if not equals or not key.strip():
            raise InputError(f"--set {setting!r}: give KEY=VALUE, as in --set demand.scale=1.2.")
        found[key.strip()] = flag_value(value.strip())
    return found


def land_use_changes(land_use: Path | None, gateways: Path | None) -> Changes:
    """The keys that name those files."""
    files = {"demand.land_use": land_use, "demand.gateways": gateways}
    return {key: {"file": str(file.expanduser().absolute())} for key, file in files.items() if file}


def _names(text: str) -> list[str]:
    """Names between commas or spaces. That of an area, after a colon, may hold spaces."""
    return [name.strip() for name in re.findall(r"[^\s,:]*:[^,]*|[^\s,]+", text)]


def flag_value(text: str) -> Any:
    """A TOML value. A shell takes quotes away, so anything else is text."""
    try:
        return tomllib.loads(f"value = {text}")["value"]
    except (ValueError, RecursionError):
        return {"true": True, "false": False}.get(text.lower(), text)


def is_result(source: str) -> bool:
    """Whether a source is a result's folder."""
    return exists(locate(source) / "result.json")


def open_study(source: str, changed: Changes) -> Document:
    """The scenario file that a source stands for, with the flags' changes."""
    if is_result(source):
        raise FileError(
            f"{source} holds a result, not a study. Name the scenario or network file that it "
            "came from, or give the folder to `roadtoll report` or `roadtoll evaluate`."
        )
    return amended(open_source(source), changed)


def amended(document: Document, changed: Changes) -> Document:
    """A document with the flags' changes."""
    trips, people = changed.get("demand"), document.tables.demand.land_use
    if people and isinstance(trips, dict) and "file" in trips:  # The residents stay.
        changed = changed | {"demand": {"land_use": people.given()} | trips}
    try:
        return document.amended(changed)
    except InputError as error:
        raise InputError(f"--set {error}") from error


def short_name(source: str) -> str:
    """A source's name without folders and suffixes, fit to name a file."""
    return slug(study_name(locate(source)))


def slug(text: str) -> str:
    """Text as a file's name."""
    return re.sub(r"[^\w.-]+", "-", text).strip("-.")[:80] or "study"


def check_writable(folder: Path, what: str) -> None:
    """Refuse a folder for output before any work is done, if it cannot be written."""
    nearest = next(each for each in (folder, *folder.absolute().parents) if exists(each))
    if not nearest.is_dir() or not os.access(nearest, os.W_OK | os.X_OK):
        raise FileError(
            f"Cannot put {what} in {folder}: {nearest} is not a folder that you may write to. "
            "Choose another with --out."
        )
