import runpy
from pathlib import Path

import pytest

EXAMPLES = sorted((Path(__file__).resolve().parents[1] / "examples").glob("*.py"))


@pytest.mark.parametrize("script", EXAMPLES, ids=lambda script: script.stem)
def test_an_example_runs(script, tmp_path, monkeypatch, capsys, request):
    arguments = [str(script)]
    if "EXTRACT" in script.read_text("utf-8"):
        arguments.append(str(request.getfixturevalue("data") / "osm" / "krems.osm.gz"))
    monkeypatch.setattr("sys.argv", arguments)
    monkeypatch.chdir(tmp_path)
    runpy.run_path(str(script), run_name="__main__")
    assert capsys.readouterr().out or any(tmp_path.iterdir())
