import subprocess
import sys
from pathlib import Path

import pytest

EXAMPLES = sorted((Path(__file__).resolve().parents[1] / "examples").glob("*.py"))


@pytest.mark.parametrize("script", EXAMPLES, ids=lambda script: script.stem)
def test_an_example_runs(script, tmp_path, request):
    command = [sys.executable, script]
    if "EXTRACT" in script.read_text("utf-8"):
        command.append(request.getfixturevalue("data") / "osm" / "krems.osm.gz")
    run = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
    assert run.returncode == 0, run.stderr
    assert run.stdout or any(tmp_path.iterdir())
