"""The base of every table in a scenario."""

from pathlib import Path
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


def _locate(path: Path, info: ValidationInfo) -> Path:
    folder = info.context["folder_of"](path) if info.context else Path()
    located = (folder / path.expanduser()).resolve()
    if not located.is_file():
        raise ValueError(f"there is no file {located}")
    return located


InputFile = Annotated[Path, AfterValidator(_locate)]
"""A file that must exist, such as a recording or a trained model. A relative path starts at the
scenario file that holds it, or at the working directory if it was given with `--set`."""
