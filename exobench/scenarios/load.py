"""Reading a scenario and applying overrides."""

import os
import re
import tomllib
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from exobench.errors import InputError, suggestion
from exobench.files.limits import LARGEST_SETTINGS_BYTES
from exobench.files.text import read_text
from exobench.plugins import shipped_ending
from exobench.scenarios.messages import explain
from exobench.scenarios.origin import ScenarioOrigin, file_origin, flattened
from exobench.scenarios.requirements import given_limits
from exobench.scenarios.schema import CATALOGUES, Choice, Scenario
from exobench.settings import find_file

BUNDLED = {path.stem: path for path in sorted((Path(__file__).parent / "bundled").glob("*.toml"))}

_CURES = {
    "^```": " Remove the Markdown fences.",
    r"\\": " Write Windows paths in 'single quotes'.",
    "[\xa0\u202f]": " Replace the no-break space with a plain one.",
    "[\u200b\ufeff]": " Remove the invisible character.",
    "[“”„‘’«»]": ' Use straight "quotes".',
    "[−–]": " Write a minus as a plain hyphen.",
    r"=\s*-?\d+,\d": " Write decimals with a point.",
    r"=\s*(True|False|TRUE|FALSE)\b": " Write true and false in lower case.",
}


def load_scenario(
    source: str | Path | Scenario, overrides: Mapping[str, Any] | None = None
) -> Scenario:
    """A bundled scenario, a TOML file or a Scenario, with overrides such as `{"seed": 3}`.

    Keys are dotted, as in `network.sensor.loss`. Relative paths start at the file that holds them,
    or at the working directory in an override. Naming a plug-in runs its file.
    """
    if isinstance(source, Scenario):
        table = source.to_dict()
        folder = Path()
        place = source.name
        origin = source.origin
    else:
        path = BUNDLED.get(str(source), Path(source))
        table, origin = _read(path)
        folder = path.parent
        place = str(source)
    changes = dict(flattened(overrides or {}))
    typed = {Path(value) for value in changes.values() if isinstance(value, str | Path)}

    def folder_of(path: Path) -> Path:
        return Path() if path in typed else folder

    context = {"folder_of": folder_of}
    try:
        for key, value in changes.items():
            _assign(table, key, value)
        try:
            scenario = Scenario.model_validate(table, context=context)
        except ValidationError as error:
            raise InputError(explain(error, Scenario)) from error
        chosen: dict[str, Any] = {
            key: _resolve(key, choice, changes, context)
            for key, choice in scenario.choices().items()
        }
        chosen["sensors"] = {label: chosen.pop(f"sensors.{label}") for label in scenario.sensors}
    except InputError as error:
        raise InputError(f"{place}: {error}") from error
    scenario._origin = origin.overridden(changes)
    return scenario.model_copy(update=chosen)


def bundled_limits(name: str) -> dict[str, Any]:
    """The limits of the bundled scenario of this name, by key. Empty if there is none."""
    return dict(given_limits(_read(BUNDLED[name])[0].get("require", {}))) if name in BUNDLED else {}


def _read(path: Path) -> tuple[dict[str, Any], ScenarioOrigin]:
    if not path.suffix and not os.path.isfile(path):  # noqa: PTH113 (a name may be too long)
        raise InputError(
            f"{path} is neither a TOML file nor a bundled scenario."
            f" {suggestion(str(path), BUNDLED)}"
        )
    text = read_text(path, LARGEST_SETTINGS_BYTES)
    try:
        table = tomllib.loads(text)
    except tomllib.TOMLDecodeError as error:
        raise InputError(f"{path} is not valid TOML: {error}.{_hint(text, error)}") from error
    except (RecursionError, ValueError) as error:
        raise InputError(f"{path} has brackets nested too deeply, or an endless number.") from error
    if not table:
        raise InputError(f"{path} holds no settings. `exobench init` writes a scenario.")
    origin = file_origin(text, table, bundled=path.is_relative_to(Path(__file__).parents[1]))
    return {"name": path.stem[:100]} | table, origin


def _hint(text: str, error: tomllib.TOMLDecodeError) -> str:
    """The line at fault, quoted so that a pasted no-break space shows, and its likely cure."""
    number = re.search(r"at line (\d+)", str(error))
    if not number:
        return ""
    line = text.split("\n")[int(number[1]) - 1]
    cures = (cure for sign, cure in _CURES.items() if re.search(sign, line))
    return f" The line is {line[:200]!r}." + "".join(cures)


def _assign(table: dict[str, Any], key: str, value: Any) -> None:
    *parents, last = key.split(".")
    for parent in parents:
        table = table.setdefault(parent, {})
        if not isinstance(table, dict):
            raise InputError(f"{key} cannot be set, because {parent} is not a table.")
    if value is None:
        table.pop(last, None)
    else:
        table[last] = dict(value) if isinstance(value, Mapping) else value


def _resolve(table: str, choice: Choice, changes: Mapping[str, Any], context: Any) -> Choice:
    """The choice with an absolute plug-in path, and with all of its class's settings checked."""
    name = choice.name
    try:
        name = _located(name, context["folder_of"](Path(name)))
    except ValueError as error:
        raise InputError(f"{table}.name: {error}.") from error
    model = CATALOGUES[choice.kind].find(name, table).Settings
    options = dict(choice.model_extra or {})
    if f"{table}.name" in changes:
        # The file's settings were for another class. Those that this one shares carry over.
        given = {
            key.removeprefix(f"{table}.").partition(".")[0]
            for key in changes
            if key.startswith(f"{table}.")
        }
        options = {k: v for k, v in options.items() if k in given or k in model.model_fields}
    own = type(choice).model_fields
    try:
        settings = model.model_validate(options, context=context)
    except ValidationError as error:
        raise InputError(explain(error, model, table, own)) from error
    values = choice.model_dump(include=set(own)) | {"name": name}
    return type(choice)(**settings.model_dump(mode="json", exclude_none=True) | values)


def _located(name: str, folder: Path) -> str:
    """The name, with the path of its file made absolute if it has one. Else ValueError."""
    if ending := shipped_ending(name):
        target = str(find_file(Path(name), folder))
        if shipped_ending(target) == ending:
            return target
        return str((folder / Path(name).expanduser()).absolute())  # A link into a store of blobs.
    file, colon, class_name = name.rpartition(":")
    return f"{find_file(Path(file), folder)}:{class_name}" if colon else name
