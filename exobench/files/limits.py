"""How much input is accepted. Each limit lies far above real use; docs/files.md lists them."""

import stat
from pathlib import Path

from exobench.errors import InputError

LARGEST_FILE_BYTES = 2 * 2**30
LARGEST_SETTINGS_BYTES = 16 * 2**20
"""Of a file that describes rather than records: a scenario, calibration, DBC or URDF."""
LARGEST_BAG_BYTES = 2**44
"""Most of a large ROS bag is pictures, which are never decoded."""
LARGEST_MODEL_BYTES = 256 * 2**20
LONGEST_S = 86_400
HIGHEST_RATE_HZ = 100_000
MOST_RUNS = 1_000_000
"""Of one sweep, check or search."""


def check_runs(count: int, cause: str) -> None:
    """Refuse a study before its runs are listed. `cause` names the options that set their count."""
    if count > MOST_RUNS:
        raise InputError(f"{cause} would take more than {MOST_RUNS} runs, which is the limit.")


def check_size(path: Path, largest: int = LARGEST_FILE_BYTES) -> None:
    """Refuse a file that is missing or too large, and a pipe or device, which may never end."""
    try:
        status = path.stat()
    except (FileNotFoundError, NotADirectoryError, ValueError):
        raise InputError(f"There is no file {path}.") from None
    except OSError as error:
        raise InputError(f"{path} cannot be read: {error.strerror}.") from None
    if stat.S_ISDIR(status.st_mode):
        raise InputError(f"{path} cannot be read: it is a directory. Name a file in it.")
    if not stat.S_ISREG(status.st_mode):
        raise InputError(f"{path} is a pipe or a device. Save its data to a file, and name that.")
    if status.st_size > largest:
        raise InputError(
            f"{path} has {status.st_size / 2**20:.0f} MiB, and the limit for such a file is"
            f" {largest / 2**20:.0f} MiB."
        )
