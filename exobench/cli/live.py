"""The live view of a bench run. It is drawn on a thread of its own, from the newest status."""

from collections import deque
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from rich.console import Console
from rich.live import Live
from rich.text import Text

from exobench.files.text import printable
from exobench.hil.status import Status

_COLUMNS = {
    "wearer_deg": "Wearer (°)",
    "forecast_deg": "Forecast (°)",
    "exo_deg": "Exo (°)",
    "strap_nm": "Strap (N·m)",
}


@contextmanager
def live_view() -> Iterator[Callable[[Status], None]]:
    """A bench run's newest status on stderr, if that is a terminal. Yields its watcher."""
    newest: deque[Status] = deque(maxlen=1)
    console = Console(stderr=True)
    if not console.is_terminal:
        yield newest.append
        return
    with Live(
        get_renderable=lambda: Text(describe(newest[0]) if newest else "Waiting for the sensors"),
        console=console,
        transient=True,
        redirect_stdout=False,
        redirect_stderr=False,
    ):
        yield newest.append


def describe(status: Status) -> str:
    """Plain text: a rich Table takes milliseconds to lay out, and the loop shares the GIL."""
    mode = {0.0: "SAFE MODE", 1.0: "engaged"}.get(
        status.authority, f"{status.authority:.0%} engaged"
    )
    lines = [
        f"{status.time:.1f} of {status.duration:g} s · {mode}"
        f" · missed deadlines: {status.missed} of {status.ticks}",
        " " * 8 + "".join(f"{heading:>14}" for heading in _COLUMNS.values()),
    ]
    for joint, values in status.joints.items():
        cells = (f"{values[key]:.1f}" if key in values else "n/a" for key in _COLUMNS)
        lines.append(f"{joint:8}" + "".join(f"{cell:>14}" for cell in cells))
    return "\n".join([*lines, printable(status.notice)]).rstrip()
