"""The command line: arguments, progress and printing."""

from collections.abc import Sequence

from roadtoll.cli.terminal import plain_messages


def main(arguments: Sequence[str] | None = None) -> None:
    """Run one `roadtoll` command, and exit with its status."""
    with plain_messages():
        from roadtoll.cli.app import app

        app(arguments, prog_name="roadtoll")
