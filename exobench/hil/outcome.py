"""How a bench run or its replay ends, and whether a device failed it."""

from pathlib import Path

from exobench.analysis.report import write_report
from exobench.analysis.result import RunResult, load_result
from exobench.devices.wire import Notice
from exobench.errors import DeviceError

_DEVICE_FAILED = "A device failed."


class PortWatch:
    """Follows the ports' notices. A lost port may come back, unless its reader is given up."""

    def __init__(self, unplugs_expected: bool) -> None:
        """`unplugs_expected` is for an emulator that was told to play faults."""
        self._unplugs_expected = unplugs_expected
        self._lost: dict[int, str] = {}
        self.reader_failure = ""

    def note(self, port: int, notice: Notice) -> None:
        if notice.reader_failed:
            self.reader_failure = self.reader_failure or notice.detail
        elif notice.kind == "port_lost" and not self._unplugs_expected:
            self._lost[port] = f"hil.ports[{port}] was lost, and did not come back: {notice.detail}"
        elif notice.kind in ("port_open", "reader_restarted"):
            self._lost.pop(port, None)

    @property
    def failure(self) -> str:
        """The message of a run that ends now. Empty if all is well."""
        cause = self.reader_failure or next(iter(self._lost.values()), "")
        return cause and f"{_DEVICE_FAILED} {cause}"


def conclude(folder: Path, report: bool) -> RunResult:
    """Measure the run and write its page. Only then does a failed device raise DeviceError."""
    result = load_result(folder)
    if report:
        write_report(result)
    if result.message.startswith(_DEVICE_FAILED):
        raise DeviceError(f"{result.message} The run is kept in {folder}, marked incomplete.")
    return result
