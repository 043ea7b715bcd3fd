"""`exobench reproduce`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from exobench.cli.options import Debug, Json, guarded, print_json
from exobench.cli.terminal import PlainConsole
from exobench.study.papers import PAPERS

if TYPE_CHECKING:
    from exobench.study.papers.reproduce import Reproduction

_STYLES = {"holds": "bold green", "does not hold": "bold red"}


def reproduce(
    paper: Annotated[str, typer.Argument(help=f"One of {', '.join(PAPERS)}.")],
    files: Annotated[
        list[Path] | None,
        typer.Argument(
            help="Recordings to judge. Default: generated gait. For tanghe, a file's name up to"
            " its first underscore names the person: ann_slow.csv and ann_fast.csv are one."
            " For zeng, each is one person's knee and EMG, and the default is knee-rig."
        ),
    ] = None,
    duration_s: Annotated[
        float | None, typer.Option(help="Use only the first so many seconds.")
    ] = None,
    out: Annotated[
        Path | None,
        typer.Option(help="The folder for the page and its JSON. Default: a new one under runs."),
    ] = None,
    as_json: Json = False,
    debug: Debug = False,
) -> None:
    """Run a paper's experiments, and say for each of its claims whether it holds."""
    with guarded(debug):
        from exobench.cli.display import progress_bar
        from exobench.study.papers.reproduce import reproduce as run

        with progress_bar("reproduce") as progress:
            result = run(paper, files or (), duration_s=duration_s, out=out, progress=progress)
    if as_json:
        print_json(result.to_dict())
    else:
        _show(result)


def _show(result: "Reproduction") -> None:
    from rich.table import Table

    from exobench.study.papers.findings import shown
    from exobench.study.papers.reproduce import CAVEAT

    console = PlainConsole()
    console.print(result.title, style="bold")
    console.print(CAVEAT)
    for subject, findings in result.results:
        console.print(f"\n{subject.name}{' (recording)' if subject.file else ''}", style="bold")
        console.print(findings.method)
        for table in findings.tables:
            grid = Table(box=None, padding=(0, 0, 0, 1))
            for index, column in enumerate(table.columns):
                grid.add_column(column, justify="right" if index else "left", overflow="fold")
            for row in table.rows:
                grid.add_row(*map(shown, row))
            console.print(f"\n{table.title}", grid)
        for claim in findings.claims:
            console.print(f"\n{claim.verdict.upper()}", style=_STYLES.get(claim.verdict), end=": ")
            console.print(f"{claim.statement} ({claim.source})", soft_wrap=True)
            lines = Table(box=None, show_header=False)
            for row in (("Rule", claim.rule), ("Paper", claim.paper), ("Ours", claim.ours)):
                lines.add_row(*row)
            console.print(lines)
    console.print(f"\nOpen {result.page}", soft_wrap=True)
