"""The `--people` option of the studies, and their answer in the terminal."""

import re
from typing import TYPE_CHECKING, Annotated

import typer

from exobench.cli.terminal import say

if TYPE_CHECKING:
    from exobench.stress.people import PeopleResult

PeopleOption = Annotated[
    str | None,
    typer.Option(
        "--people",
        metavar="FOLDER|N",
        help="Run on each recording in a folder, or on N generated people.",
    ),
]


def folder_or_count(text: str | None) -> str | int | None:
    """A whole number is a count. Write ./12 for a folder of that name."""
    return int(text) if text and re.fullmatch(r"-?[0-9]{1,18}", text) else text


def show_people(people: "PeopleResult") -> None:
    """Who is helped and fought, and who is worst."""
    worst = people.results[0]
    figures = ""
    if worst.strap_peak_nm is not None:
        figures = f" Whole-run peak {worst.strap_peak_nm:.2f} N·m."
    if worst.effort_ratio is not None:
        figures += f" Effort against the drives off: {worst.effort_ratio:.2f}."
    elif worst.strap_rms_ratio is not None and worst.strap_peak_ratio is not None:
        figures += f" Against the drives off: RMS {worst.strap_rms_ratio:.2f},"
        figures += f" peak {worst.strap_peak_ratio:.2f}."
    say(people.sentence)
    say(f"Worst person: {worst.name} ({worst.verdict}).{figures}")
    if people.lacking_joints:
        say(f"Not run, because they lack the plant's joints: {', '.join(people.lacking_joints)}.")
