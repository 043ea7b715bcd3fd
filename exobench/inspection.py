"""What is understood of a recording, from Python."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from exobench.errors import InputError
from exobench.motion.reading import read_recording
from exobench.scenarios.folder import claim_folder
from exobench.study.inspection import summary, write_inspection
from exobench.study.series import read_settings


def inspect_recording(
    file: str | Path,
    overrides: Mapping[str, Any] | None = None,
    *,
    out: str | Path | None = None,
    report: bool = True,
) -> dict[str, Any]:
    """What is understood of a recording and what is assumed, as `exobench inspect --json` gives it.

    `overrides` takes the keys of `human.read`. The plot goes to the folder `out`, by default a new
    one under `runs`, and the key "report" names it.
    """
    recording = read_recording(Path(file), read_settings(overrides or {}), quiet=True)
    found = summary(Path(file), recording)
    if not report:
        return found | {"report": None}
    folder = claim_folder(None, "inspect", False) if out is None else Path(out)
    if folder.is_file():
        raise InputError(f"--out names the plot's folder, but {folder} is a file.")
    folder.mkdir(parents=True, exist_ok=True)
    return found | {"report": str(write_inspection(folder / "inspect.html", found, recording))}
