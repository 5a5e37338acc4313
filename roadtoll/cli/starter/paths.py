"""A study's paths, as a scenario file in another folder must give them."""

import os
from pathlib import Path
from typing import Any

from roadtoll.io.scenario.parse import Document
from roadtoll.io.scenario.schema import PATH_KEYS


def relative(path: Path, folder: Path) -> str:
    """A path as seen from a folder, or in full if the two share nothing but the root."""
    path, folder = path.parent.resolve() / path.name, folder.resolve()
    related = path.parts[:2] == folder.parts[:2]
    return Path(os.path.relpath(path, folder) if related else path).as_posix()


def relocated(table: Any, document: Document, folder: Path) -> Any:
    """A document's keys, or some of them, with each path as seen from a folder."""
    if isinstance(table, list):
        return [relocated(item, document, folder) for item in table]
    if not isinstance(table, dict):
        return table
    return {
        key: relative(document.file(value), folder)
        if key in PATH_KEYS and isinstance(value, str)
        else relocated(value, document, folder)
        for key, value in table.items()
    }
