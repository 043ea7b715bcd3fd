"""Turning pydantic's findings into one sentence for the user."""

import json
import re
from collections.abc import Iterable, Iterator
from typing import Any, get_args, get_origin

from pydantic import BaseModel, ValidationError

from exobench.errors import suggestion


def explain(
    error: ValidationError, model: type[BaseModel], table: str = "", siblings: Iterable[str] = ()
) -> str:
    """The first problem, by its dotted key. `siblings` are further keys that `table` accepts."""
    problem = error.errors()[0]
    parts: list[str] = [table] if table else []
    owner: type[BaseModel] | None = model
    valid = [*siblings, *model.model_fields]
    named_by_user = False
    for part in problem["loc"]:
        if isinstance(part, int):
            parts[-1] += f"[{part}]"
        elif named_by_user:
            parts.append(part)
            named_by_user = False
        elif owner is not None:  # Below the last table come only the labels of union members.
            parts.append(part)
            if owner is not model:
                valid = list(owner.model_fields)
            field = owner.model_fields.get(part)
            owner = table_type(field.annotation) if field else None
            named_by_user = bool(field and owner and get_origin(field.annotation) is dict)
    key = ".".join(parts)
    kind = problem["type"]
    value = problem["input"]
    if kind == "extra_forbidden":
        elsewhere = [path for path in _keys(model) if path.endswith(f".{parts[-1]}")]
        if elsewhere:
            return f"{key} is not a known key. Did you mean {' or '.join(elsewhere)}?"
        return f"{key} is not a known key. {suggestion(parts[-1], valid)}"
    if kind == "missing":
        return f"{key} is missing."
    if key == "format_version" and isinstance(value, int) and value > 1:
        return f"format_version is {value}, but this release reads 1. Upgrade exobench."
    if kind == "model_type":
        reason = f"it is a table with the keys {', '.join(owner.model_fields if owner else ())}"
    elif kind == "tuple_type":
        reason = "it should be a list in [brackets]"
    else:
        reason = re.sub(r"^Value error, |, unable to parse.*", "", problem["msg"]).rstrip(".")
        reason = re.sub(r"^(Input|String|Tuple) ", "it ", reason)
    if isinstance(value, dict):
        return f"{key}: {reason}."
    return f"{key} is {json.dumps(value, default=str, ensure_ascii=False)}, but {reason}."


def table_type(annotation: Any) -> type[BaseModel] | None:
    """The settings class in a field's annotation, if the field holds tables."""
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        return annotation
    return next(filter(None, map(table_type, get_args(annotation))), None)


def _keys(model: type[BaseModel]) -> Iterator[str]:
    for name, field in model.model_fields.items():
        yield name
        if isinstance(field.default, BaseModel):
            yield from (f"{name}.{key}" for key in _keys(type(field.default)))
