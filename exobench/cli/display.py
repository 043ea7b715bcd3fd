"""Results and progress in the terminal. Users' text is never read as markup."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path

from rich.console import Console
from rich.progress import BarColumn, Progress, TaskProgressColumn, TextColumn, TimeRemainingColumn
from rich.table import Table
from rich.text import Text

from exobench.analysis.metrics import JOINT_METRIC_LABELS
from exobench.analysis.result import RunResult


@contextmanager
def progress_bar(label: str) -> Iterator[Callable[[float], None]]:
    console = Console(stderr=True)
    with Progress(
        TextColumn("{task.description}", markup=False),
        BarColumn(),
        TaskProgressColumn(),
        TimeRemainingColumn(),
        console=console,
        transient=True,
        disable=not console.is_terminal,
    ) as bar:
        task = bar.add_task(label, total=1)
        yield lambda fraction: bar.update(task, completed=fraction)


def show_results(results: Sequence[RunResult], page: Path | None) -> None:
    console = Console(markup=False, highlight=False, emoji=False)
    table = Table("", box=None)
    columns = []
    for result in results:
        for joint, metrics in result.joints.items():
            table.add_column(f"{_predictor(result)}\n{joint}", justify="right")
            columns.append(metrics)
    for key, label in JOINT_METRIC_LABELS.items():
        table.add_row(label, *(_number(getattr(metrics, key)) for metrics in columns))
    console.print(table)
    for result in results:
        verdict = Text(result.verdict, style="bold green" if result.passed else "bold red")
        sensor = result.links["sensor"]
        counts = (
            f"(after settling: {sensor.lost} of {sensor.sent} IMU packets lost,"
            f" {result.safety_events} safety events)"
        )
        console.print(
            Text("\n") + verdict + f" with {_predictor(result)}, in {result.folder}",
            counts if result.scored_s else "",
            soft_wrap=True,
        )
        for line in (*result.reasons, *(f"Warning: {warning}" for warning in result.warnings)):
            console.print(f"  {line}", soft_wrap=True)
    if page:
        console.print(f"\nOpen {page}", soft_wrap=True)


def show_listing(listing: Mapping[str, Mapping[str, str]]) -> None:
    table = Table(box=None, show_header=False)
    for kind, entries in listing.items():
        table.add_row(kind.capitalize(), style="bold")
        for name, about in entries.items():
            table.add_row(f"  {name}", about)
    Console(markup=False, highlight=False, emoji=False).print(table)


def _predictor(result: RunResult) -> str:
    return str(result.scenario["predictor"]["name"]).rpartition(":")[2]


def _number(value: float | None) -> str:
    return "n/a" if value is None else f"{value:.2f}"
