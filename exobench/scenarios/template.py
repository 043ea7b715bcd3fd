"""A scenario file that explains every key, made from the schema."""

import inspect
import json
import textwrap
from collections.abc import Iterator
from typing import Any

from pydantic import BaseModel

from exobench.devices.settings import HilSettings
from exobench.scenarios.schema import CATALOGUES, Choice, Scenario

_HEADER = """\
# An exobench scenario. Run it with: exobench run THIS_FILE
# A key behind "#" shows its default. Relative paths start at this file.
"""


def commented(scenario: Scenario) -> str:
    """TOML for `scenario`, with the keys that are at their default commented out."""
    lines = list(_table(scenario, "", ""))
    for label, sensor in scenario.sensors.items():
        lines += _table(sensor, f"sensors.{label if label.isascii() else inline_toml(label)}", "")
    return _HEADER + "\n".join(lines) + "\n"


def _table(settings: BaseModel, path: str, about: str, repeated: bool = False) -> Iterator[str]:
    fields = dict(type(settings).model_fields)
    if isinstance(settings, Choice):
        fields |= CATALOGUES[settings.kind].find(settings.name).Settings.model_fields
    tables = [key for key in fields if isinstance(getattr(settings, key, None), BaseModel)]
    values = settings.model_dump(mode="json", exclude_none=True)
    if path and len(tables) < len(fields):
        yield ""
        yield from _comment(about or summary(type(settings)))
        yield f"[[{path}]]" if repeated else f"[{path}]"
    ports = settings.ports if isinstance(settings, HilSettings) else ()
    for key, field in fields.items():
        if key in tables or (key == "ports" and ports):
            continue
        yield from _comment(field.description or "")
        if isinstance(settings, Scenario) and key == "sensors":
            continue  # An inline table would forbid a later [sensors.NAME].
        if key not in values:
            yield f"# {key} ="
            continue
        default = field.get_default(call_default_factory=True)
        shown = key == "format_version" or (key == "name" and path)
        unchanged = getattr(settings, key) == default or (key == "name" and not path)
        yield f"{'# ' if unchanged and not shown else ''}{key} = {inline_toml(values[key])}"
    for port in ports:
        yield from _table(port, f"{path}.ports", "", repeated=True)
    for key in tables:
        yield from _table(
            getattr(settings, key), f"{path}.{key}".lstrip("."), fields[key].description or ""
        )


def summary(table: type[BaseModel]) -> str:
    """The first paragraph of a table's own docstring."""
    return inspect.cleandoc(table.__doc__ or "").split("\n\n")[0]


def _comment(text: str) -> list[str]:
    return textwrap.wrap(text, 100, initial_indent="## ", subsequent_indent="## ")


def inline_toml(value: Any) -> str:
    """Inline TOML, which can be commented out as one line."""
    if isinstance(value, dict):
        return (
            "{ " + ", ".join(f"{key} = {inline_toml(item)}" for key, item in value.items()) + " }"
        )
    if isinstance(value, list):
        return "[" + ", ".join(map(inline_toml, value)) + "]"
    return json.dumps(value, ensure_ascii=False)
