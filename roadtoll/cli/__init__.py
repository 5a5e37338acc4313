"""The command line: arguments, progress and printing."""

from collections.abc import Sequence


def main(arguments: Sequence[str] | None = None) -> None:
    """Run one `roadtoll` command, and exit with its status."""
    from roadtoll.cli.app import app
    from roadtoll.cli.terminal import plain_messages

    with plain_messages():
        app(arguments, prog_name="roadtoll")
