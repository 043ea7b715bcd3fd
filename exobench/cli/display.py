"""Results and progress in the terminal. Users' text is never read as markup."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path

from rich.console import Console
from rich.progress import BarColumn, Progress, TaskProgressColumn, TextColumn, TimeRemainingColumn
from rich.table import Table
from rich.text import Text

from exobench.analysis.assistance import ASSIST_METRIC_LABELS, assistance_notes
from exobench.analysis.labels import run_labels
from exobench.analysis.metrics import GROUND_METRIC_LABELS, JOINT_METRIC_LABELS, OPTIONAL_METRICS
from exobench.analysis.result import RunResult
from exobench.cli.terminal import PlainConsole
from exobench.files.text import printable

_LABEL_WIDTH = max(map(len, JOINT_METRIC_LABELS.values()))
_FIGURE_WIDTH = 7
_SEGMENT_COLUMNS = {
    "strap_rms_nm": "Strap RMS\n(N·m)",
    "tracking_rms_deg": "Tracking\nRMS (°)",
    "forecast_rms_deg": "Forecast\nRMS (°)",
}


@contextmanager
def progress_bar(label: str) -> Iterator[Callable[[float], None]]:
    """A bar on stderr, if that is a terminal. Yields a function that takes the fraction done."""
    console = Console(stderr=True)
    if not console.is_terminal:  # In older versions of Rich, a disabled bar prints an empty line.
        yield lambda fraction: None
        return
    with Progress(
        TextColumn("{task.description}", markup=False),
        BarColumn(),
        TaskProgressColumn(),
        TimeRemainingColumn(),
        console=console,
        transient=True,
    ) as bar:
        task = bar.add_task(printable(label), total=1)
        yield lambda fraction: bar.update(task, completed=fraction)


def show_results(results: Sequence[RunResult], page: Path | None) -> None:
    """Print the figures of some runs side by side, then each one's verdict."""
    console = PlainConsole()
    labelled = list(zip(run_labels(results), results, strict=True))
    together = _fits(sum(len(result.joints) for result in results), console.width)
    for group in [labelled] if together else [[each] for each in labelled]:
        console.print(_joint_table(group))
    for label, result in labelled:
        if result.assistance:
            console.print("", _assistance_table(label, result))
        if len(result.segments) > 1:
            console.print("", _segment_table(label, result))
    for label, result in labelled:
        verdict = Text(result.verdict, style="bold green" if result.passed else "bold red")
        sensor = result.links["sensor"]
        counts = (
            f"(after settling: {sensor.lost} of {sensor.sent} IMU packets lost,"
            f" {result.safety_events} safety events)"
        )
        console.print(
            Text("\n") + verdict + printable(f" with {label}, in {result.folder}"),
            counts if result.scored_s else "",
            soft_wrap=True,
        )
        for line in _strap_lines(result):
            console.print(f"  {line}", soft_wrap=True)
        warnings = (f"Warning: {warning}" for warning in result.warnings)
        bench = result.bench.statements() if result.bench else ()
        for line in (*bench, *_treadmill_lines(result), *result.reasons, *warnings):
            console.print(f"  {line}", soft_wrap=True)
    if page:
        console.print(f"\nOpen {page}", soft_wrap=True)


def show_listing(listing: Mapping[str, Mapping[str, str]]) -> None:
    """Print names and their descriptions, under a heading for each kind."""
    table = Table(box=None, show_header=False)
    for kind, entries in listing.items():
        table.add_row(kind.capitalize(), style="bold")
        for name, about in entries.items():
            table.add_row(f"  {name}", about)
    PlainConsole().print(table)


def _strap_lines(result: RunResult) -> Iterator[str]:
    whole = result.always
    peak = f"peak strap torque {_number(whole.strap_peak_nm)} N·m"
    if whole.strap_peak_joint:
        peak += f" ({whole.strap_peak_joint} at {whole.strap_peak_time_s:.2f} s)"
    yield f"Whole run: {peak}, {whole.joint_stop_hits} joint stop hits."
    if result.assistance:
        yield from assistance_notes(result.assistance)
    elif whole.strap_rms_ratio is not None and result.scenario["actuator"].get("enabled", True):
        yield (
            f"Ratio of strap torque to the drives off: RMS {_number(whole.strap_rms_ratio)}"
            f" and peak {_number(whole.strap_peak_ratio)} over the whole run; RMS"
            f" {_number(result.device.strap_rms_ratio)} and peak"
            f" {_number(result.device.strap_peak_ratio)} after settling."
        )


def _fits(columns: int, width: int) -> bool:
    """Whether so many columns of figures leave room for each row's label on one line."""
    return 1 + _LABEL_WIDTH + columns * (1 + _FIGURE_WIDTH) <= width


def _joint_table(labelled: Sequence[tuple[str, RunResult]]) -> Table:
    table = Table(box=None, padding=(0, 0, 0, 1))
    alone = len(labelled) == 1
    if alone:
        table.add_column(f"{labelled[0][0]}, after settling")
    else:
        table.add_column("After settling", no_wrap=True)
    columns = []
    for name, result in labelled:
        for joint, metrics in result.joints.items():
            heading = joint if alone else f"{name}\n{joint}"
            table.add_column(heading, justify="right", min_width=_FIGURE_WIDTH, overflow="fold")
            columns.append(metrics)
    for key, label in JOINT_METRIC_LABELS.items():
        values = [getattr(metrics, key) for metrics in columns]
        if key not in OPTIONAL_METRICS or any(value is not None for value in values):
            table.add_row(label, *map(_number, values))
    return table


def _assistance_table(name: str, result: RunResult) -> Table:
    table = Table(f"Assistance with {name}", box=None, padding=(0, 0, 0, 1))
    for heading in ("After settling", "Whole run"):
        table.add_column(heading, justify="right")
    for key, label in ASSIST_METRIC_LABELS.items():
        values = [getattr(span, key) for span in (result.assistance, result.whole_assistance)]
        if any(value is not None for value in values):
            table.add_row(label, *map(_number, values))
    return table


def _segment_table(name: str, result: RunResult) -> Table:
    caption = f"{name}, at the worst joint. * marks an irregular segment."
    table = Table("Segment", box=None, caption=caption, caption_justify="left")
    for heading in ("From (s)", "To (s)", *_SEGMENT_COLUMNS.values()):
        table.add_column(heading, justify="right")
    for segment in result.segments:
        figures = ([getattr(m, key) for m in segment.joints.values()] for key in _SEGMENT_COLUMNS)
        worst = (None if None in values else max(values) for values in figures)
        label = segment.label + " *" * segment.irregular
        table.add_row(label, *map(_number, (segment.start_s, segment.stop_s, *worst)))
    return table


def _treadmill_lines(result: RunResult) -> Iterator[str]:
    for key, label in GROUND_METRIC_LABELS.items() if result.ground else ():
        right, left = (_number(getattr(result.ground[side], key)) for side in "rl")
        yield f"{label}: right {right}, left {left}"
    fitted = result.fitted
    for side, leg in (("r", "right"), ("l", "left")) if "offsets_deg" in fitted else ():
        offsets = fitted["offsets_deg"].items()
        own = (f"{joint[:-2]} {offset:+.1f}°" for joint, offset in offsets if joint[-1] == side)
        yield f"Offsets added to the {leg} leg: {', '.join(own)}"
    if "belt_source" in fitted:
        scale = f", times {fitted['belt_scale']:.2f}" if "belt_scale" in fitted else ""
        yield f"Belt speed: from the {fitted['belt_source']}{scale}"


def _number(value: float | None) -> str:
    return "n/a" if value is None else f"{value:.{2 if abs(value) < 1000 else 0}f}"
