from typing import NamedTuple

import pytest

from roadtoll.cli import main


class Run(NamedTuple):
    status: int
    out: str
    err: str


@pytest.fixture
def roadtoll(tmp_path, monkeypatch, capsys):
    """Run a command in an empty folder. It must end with `status`, and so without a traceback."""
    monkeypatch.chdir(tmp_path)

    def run(*arguments, status=0):
        with pytest.raises(SystemExit) as ending:
            main([str(each) for each in arguments])
        result = Run(ending.value.code, *capsys.readouterr())
        assert result.status == status, result.err
        return result

    return run
