"""What the commands that decide a job have in common."""

import shutil
import sys
import time
from typing import TYPE_CHECKING

import click

from rolecall.deploy.cli.output import NO, say, show_json

if TYPE_CHECKING:
    from rolecall.agents.following import OnProgress
    from rolecall.agents.result import Result
    from rolecall.protocol.files import JobFile

_WIDEST = 120

bidding_time_option = click.option(
    "--bidding-time",
    type=float,
    default=30,
    show_default=True,
    metavar="SECONDS",
    help="How long to wait for agents that do not answer.",
)
remedy_time_option = click.option(
    "--remedy-time",
    type=click.FloatRange(min=0),
    default=5,
    show_default=True,
    metavar="SECONDS",
    help='After a "no", how long dry runs look for a later deadline or a higher payment that would do.',
)
quiet_option = click.option("--quiet", "-q", is_flag=True, help="Show no progress.")


def progress_lines(quiet: bool) -> "OnProgress | None":
    """Writes each piece of news with the seconds since the command began."""
    began = time.monotonic()
    return None if quiet else lambda line: say(f"{time.monotonic() - began:6.2f} s  {line}")


def warn_about(file: "JobFile") -> None:
    for warning in file.warnings_at(int(time.time() * 1000)):
        say(f"warning: {warning}")


def show_result(result: "Result", as_json: bool) -> None:
    if as_json:
        show_json(result.to_json())
        return
    from rolecall.deploy.terminal import summary

    width = min(shutil.get_terminal_size((100, 24)).columns, _WIDEST)
    ascii_only = not (sys.stdout.encoding or "").lower().startswith("utf")
    click.echo(summary(result, width, colour=True, ascii_only=ascii_only))


def conclude(result: "Result", as_json: bool, quiet: bool, done: bool | None = None) -> None:
    """Show the result after the progress. Exit with 1 unless `done`, which by default means an award."""
    if not quiet and not as_json:
        say("")
    show_result(result, as_json)
    if not (result.status == "awarded" if done is None else done):
        sys.exit(NO)
