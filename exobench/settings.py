"""The base of every table in a scenario."""

import os
import re
from pathlib import Path, PureWindowsPath
from typing import Annotated, Any

from pydantic import AfterValidator, BaseModel, ConfigDict, ValidationInfo, field_validator


class Settings(BaseModel):
    """Typed, frozen values. Keys carry their unit, and an unknown key is an error."""

    model_config = ConfigDict(
        frozen=True, extra="forbid", allow_inf_nan=False, use_attribute_docstrings=True
    )

    @field_validator("*", mode="before")
    @classmethod
    def _refuse_true_as_one(cls, value: Any, info: ValidationInfo) -> Any:
        if isinstance(value, bool) and "bool" not in str(
            cls.model_fields[str(info.field_name)].annotation
        ):
            raise ValueError("it is not a switch")
        return value


def bag_file(path: Path) -> Path:
    """The file that stands for the folder of a ROS 2 bag. Any other path stays as it is."""
    if not os.path.isdir(path):  # noqa: PTH112 (Path.is_dir may raise)
        return path
    parts = [part for ending in ("db3", "mcap", "zstd") for part in path.glob(f"*.{ending}")]
    if parts and (path / "metadata.yaml").is_file():
        return path / "metadata.yaml"
    return parts[0] if len(parts) == 1 else path  # A recorder that is killed writes no metadata.


def find_file(path: Path, folder: Path) -> Path:
    """The file that `path` names from `folder`, with either kind of slash. Else ValueError."""
    if re.search("[\x00-\x1f]", str(path)):
        raise ValueError(
            'a backslash in "double quotes" starts an escape, such as \\t or \\n.'
            " Write Windows paths in 'single quotes'"
        )
    for spelling in (str(path), str(path).replace("\\", "/")):
        # Unlike Path's methods, these take unknown users, loops of links and overlong names.
        located = os.path.realpath(folder / os.path.expanduser(spelling))  # noqa: PTH111
        located = str(bag_file(Path(located)))
        if os.path.isfile(located):  # noqa: PTH113
            return Path(located)
    if os.name != "nt" and PureWindowsPath(path).drive:
        raise ValueError("that is a place on a Windows machine. Write the path from the scenario")
    if os.path.exists(located):  # noqa: PTH110
        raise ValueError(f"{located} is a directory, a pipe or a device, not a file")
    raise ValueError(f"there is no file {located}")


def _locate(path: Path, info: ValidationInfo) -> Path:
    folder = info.context["folder_of"](path) if info.context else Path()
    return find_file(path, folder)


InputFile = Annotated[Path, AfterValidator(_locate)]
"""A file that must exist, such as a recording or a trained model. A relative path starts at the
scenario file that holds it, or at the working directory if it was given with `--set`."""
