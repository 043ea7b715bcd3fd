"""The manual's page of every scenario key, made from the schema."""

import re
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import Any, get_origin

from pydantic import BaseModel
from pydantic_core import to_jsonable_python

from exobench.scenarios.messages import table_type
from exobench.scenarios.schema import CATALOGUES, Scenario
from exobench.scenarios.template import inline_toml, summary

_HEADER = """\
# Scenario reference

Every key of a [scenario](scenarios.md), and the settings of the built-in
[predictors](#predictor-settings), [controllers](#controller-settings) and
[sensors](#sensor-settings). On the command line,
`loss` of `[network.sensor]` is `--set network.sensor.loss=0.1`.

The defaults are those of an empty file. `exobench init --from NAME` shows where a bundled scenario
differs. A dash means that the key is unset. Rules that join several keys, and a few further bounds,
are checked when the scenario is loaded.
See [units](files.md#units-axes-signs-and-time) for signs and axes.

This page is generated. To change it, edit the settings classes and run
`python -m exobench.scenarios.reference docs/reference.md`.
"""
_COLUMNS = ("", "| Key | Values | Default | Meaning |", "|---|---|---|---|")
_TYPES = {"string": "text", "boolean": "`true` or `false`"}
_BOUNDS = {"minimum": "≥", "exclusiveMinimum": ">", "maximum": "≤", "exclusiveMaximum": "<"}

SettingsClass = type[BaseModel]


def page() -> str:
    """The whole of docs/reference.md."""
    places: dict[SettingsClass, list[str]] = {}
    _find_tables(Scenario, "", places)
    titles = {model: ", ".join(paths) for model, paths in places.items()}
    lines = [_HEADER, "## Top level", *_COLUMNS, *_rows(Scenario, titles).values()]
    for model, title in titles.items():
        about = ("", _prose(summary(model))) if summary(model) else ()
        lines += ["", f"## {title}", *about, *_COLUMNS, *_rows(model, titles).values()]
    for kind in CATALOGUES:
        lines += _built_in(kind)
    return "\n".join(lines) + "\n"


def _find_tables(model: SettingsClass, prefix: str, places: dict[SettingsClass, list[str]]) -> None:
    """Note the TOML headers under which each class appears."""
    for key, field in model.model_fields.items():
        if table := table_type(field.annotation):
            path = prefix + key + ".NAME" * (get_origin(field.annotation) is dict)
            header = f"[[{path}]]" if isinstance(field.default, tuple) else f"[{path}]"
            places.setdefault(table, []).append(f"`{header}`")
            _find_tables(table, f"{path}.", places)


def _built_in(kind: str) -> Iterator[str]:
    """A section for each family that shares its settings. No row is given twice."""
    catalogue = CATALOGUES[kind]
    families: dict[SettingsClass, list[str]] = {}
    for name in catalogue.built_in:
        families.setdefault(catalogue.find(name).Settings, []).append(f"`{name}`")
    yield from ("", f"## {kind.capitalize()} settings", "", "These go beside its `name`.")
    first: dict[str, str] = {}
    for model, names in families.items():
        title = ", ".join(names)
        rows = _rows(model, {})
        yield from ("", f"### {title}")
        shared: dict[str, list[str]] = {}
        for key, row in rows.items():
            if row in first:
                shared.setdefault(first[row], []).append(f"`{key}`")
        for link, keys in shared.items():
            yield from ("", f"As for {link}: {', '.join(keys)}.")
        if own := [row for row in rows.values() if row not in first]:
            yield from (*_COLUMNS, *own)
            first |= dict.fromkeys(own, f"[{names[0]}]({_anchor(title)})")
        if not rows:
            yield from ("", "No settings.")


def _rows(model: SettingsClass, titles: dict[SettingsClass, str]) -> dict[str, str]:
    schema = model.model_json_schema()["properties"]
    rows = {}
    for key, field in model.model_fields.items():
        about = field.description or ""
        value = None if field.is_required() else field.get_default(call_default_factory=True)
        if table := table_type(field.annotation):
            label = "list of tables" if isinstance(value, tuple) else "table"
            values = f"[{label}]({_anchor(titles[table])})"
            default = ""
            about = about or summary(table)
        else:
            values = _values(schema[key])
            default = "required" if field.is_required() else "–"
            if value not in (None, (), {}):
                default = f"`{inline_toml(to_jsonable_python(value))}`"
        rows[key] = f"| `{key}` | {values} | {default} | {_prose(about)} |"
    return rows


def _values(schema: dict[str, Any]) -> str:
    """A JSON schema in words."""
    if "anyOf" in schema:
        return "; or ".join(_values(one) for one in schema["anyOf"] if one.get("type") != "null")
    if choices := [schema["const"]] if "const" in schema else schema.get("enum"):
        return ", ".join(f"`{inline_toml(choice)}`" for choice in choices)
    if schema["type"] == "array":
        items = schema.get("prefixItems")
        each = " and ".join(dict.fromkeys(map(_values, items or [schema["items"]])))
        return f"list of {len(items)} ({each})" if items else f"list ({each})"
    if schema["type"] == "object":
        return f"table ({_values(schema['additionalProperties'])})"
    if schema.get("format") == "path":
        return "file"
    bounds = [f"{sign} {schema[name]:.12g}" for name, sign in _BOUNDS.items() if name in schema]
    return f"{_TYPES.get(schema['type'], schema['type'])} {', '.join(bounds)}".strip()


def _prose(text: str) -> str:
    """A docstring as one line that is safe in a Markdown table."""
    parts = " ".join(text.split()).split("`")
    parts[::2] = [re.sub(r"[*<]", r"\\\g<0>", part) for part in parts[::2]]
    return "`".join(parts).replace("|", r"\|")


def _anchor(title: str) -> str:
    return "#" + re.sub(r"[^\w\- ]", "", title).replace(" ", "-").lower()


if __name__ == "__main__":
    if len(sys.argv) != 2:
        sys.exit("Usage: python -m exobench.scenarios.reference docs/reference.md")
    Path(sys.argv[1]).write_text(page(), encoding="utf-8", newline="\n")
