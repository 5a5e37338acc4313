"""`roadtoll init`."""

import re
import shlex
import tomllib
from pathlib import Path

from roadtoll._files import write_files
from roadtoll.cli import study
from roadtoll.cli.starter import city
from roadtoll.cli.starter.paths import relative, relocated
from roadtoll.cli.starter.template import starter_text
from roadtoll.cli.starter.toml_text import toml
from roadtoll.cli.terminal import say
from roadtoll.errors import FileError, InputError
from roadtoll.io.detect import exists
from roadtoll.io.garbage_collection import collector_paused
from roadtoll.io.scenario.build import build_scenario
from roadtoll.io.scenario.load import built_ins, is_scenario_file
from roadtoll.io.scenario.parse import Document
from roadtoll.io.scenario.parts.demand import demand_file
from roadtoll.io.scenario.parts.network import build_network, reader_options
from roadtoll.io.scenario.schema import PATH_KEYS, VERSION, NetworkTable, ScenarioFile

# A key and its text, or else a comment or other text, which is passed over whole.
_TEXT = r""""(?:[^"\\\n]|\\.)*"|'[^'\n]*'"""
_TOKEN = re.compile(rf"\b({'|'.join(PATH_KEYS)})(\s*=\s*)({_TEXT})|#.*|{_TEXT}")


def run(
    source: str | None,
    place: str | None,
    changes: study.Changes,
    *,
    out: Path | None,
    overwrite: bool,
) -> None:
    """Write a scenario file to edit, with the data files of a built-in."""
    if source is not None and place is None:
        document, name = study.open_study(source, changes), study.short_name(source)
    elif place is not None and source is None:
        tables = ScenarioFile(version=VERSION, name=place, network=NetworkTable(place=place))
        document, name = study.amended(Document(tables), changes), study.slug(place.lower())
    else:
        raise InputError("Give a SOURCE or a --place, as in `roadtoll init city.osm.pbf`.")
    target = out or Path(f"{name}.toml")
    if target.is_dir():
        target /= f"{name}.toml"
    if not is_scenario_file(target):
        raise InputError(f"--out {target}: a scenario file's name ends in .toml. Add that.")
    _check_free(target, overwrite)
    if document.path is None:
        files = {target: _new_text(document, target.parent).encode(errors="replace")}
    elif changes:
        raise InputError(
            f"{source} is a scenario file, which init copies as it is. Leave out the flags that "
            "change the study, and edit the copy."
        )
    else:
        files = _copies(document, target, overwrite)
    write_files(files)
    for path in files:
        say(f"Wrote {path}.")
    quoted = shlex.quote(str(target))
    say(f"Edit it as you like, then run:\n  roadtoll check {quoted}\n  roadtoll solve {quoted}")


def _check_free(path: Path, overwrite: bool) -> None:
    if exists(path) and not overwrite:
        raise FileError(f"{path} exists. Choose another place with --out, or add --overwrite.")


@collector_paused()
def _new_text(document: Document, folder: Path) -> str:
    network = build_network(document)
    scenario = build_scenario(document, network)
    assumed = city.assumptions(document.written(), scenario) if city.is_city(network) else {}
    if assumed:
        scenario = build_scenario(
            document.amended(city.merged(assumed, document.written())), network
        )
    if (trips := demand_file(document)) is not None:
        document = document.amended({"demand.file": str(trips)})
    given = relocated(document.written(), document, folder)
    return starter_text(given, assumed, network, reader_options(document), scenario)


def _copies(document: Document, target: Path, overwrite: bool) -> dict[Path, bytes]:
    """A scenario file with its comments. A built-in's data come along; other paths are mended."""
    built_in = document.path in built_ins().values()
    files = {}

    def moved(token: re.Match[str]) -> str:
        if not token[1]:
            return token[0]
        path = document.file(tomllib.loads(token[0])[token[1]])
        if built_in:
            content, path = path.read_bytes(), target.parent / path.name
            if not path.is_file() or path.read_bytes() != content:
                _check_free(path, overwrite)
                files[path] = content
        return f"{token[1]}{token[2]}{toml(relative(path, target.parent))}"

    text = _TOKEN.sub(moved, document.text)
    return files | {target: text.encode()}
