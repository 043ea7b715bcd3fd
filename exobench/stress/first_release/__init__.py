"""What it takes to go on with a study that the first release began.

The TOML files are its bundled scenarios, which have changed since. `keys.json` has the keys that
it knew, by table and by built-in class. None of these files may change.
"""

import hashlib
import json
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from exobench.errors import InputError
from exobench.scenarios.load import load_scenario
from exobench.scenarios.schema import CATALOGUES, Scenario
from exobench.stress.workers.files import companions, file_digest, scenario_files

_FOLDER = Path(__file__).parent


@contextmanager
def fallback(source: str | Path | Scenario, refusal: InputError) -> Iterator[tuple[Path, str]]:
    """For a second try at a folder: what a bundled name stood for then, and a note that says so.

    Raises `refusal` if `source` is no such name, or if the second try is refused too.
    """
    then = {path.stem: path for path in _FOLDER.glob("*.toml")}
    if isinstance(source, Scenario) or str(source) not in then:
        raise refusal
    note = (
        f"This folder was begun with the first release's {source}, and goes on with it."
        f" Choose another --out for today's {source} and its limits."
    )
    try:
        yield then[str(source)], note
    except InputError:
        raise refusal from None


def scenario_digest(scenario: Scenario) -> str | None:
    """As in that release's inputs.json. None if a key that it did not know has been set."""
    known = json.loads((_FOLDER / "keys.json").read_text(encoding="utf-8"))
    known = {table: keys.split() for table, keys in known.items()}
    table = _known_part(scenario.to_dict(), "", known)
    for kind in ("predictor", "controller"):
        choice = getattr(scenario, kind)
        ours = set(type(choice).model_fields)
        for base in CATALOGUES[kind].find(choice.name).Settings.__mro__:
            if base.__module__.startswith("exobench."):
                ours.update(getattr(base, "model_fields", ()))
        # A plug-in may have inherited the settings of any built-in class.
        any_class = [key for name in known if name.startswith(f"{kind}:") for key in known[name]]
        added = ours - {*known[kind], *known.get(f"{kind}:{choice.name}", any_class)}
        table[kind] = {k: v for k, v in scenario.to_dict()[kind].items() if k not in added}
    if load_scenario(Scenario.model_validate(table)).to_dict() != scenario.to_dict():
        return None
    digest = hashlib.sha256(json.dumps(table | {"name": ""}, sort_keys=True).encode())
    beside = companions(scenario.human.file) if scenario.human.file else []
    for path in sorted(set(scenario_files(scenario)) - set(beside), key=str):
        digest.update(bytes.fromhex(file_digest(path)))
    return digest.hexdigest()


def _known_part(value: Any, name: str, known: dict[str, list[str]]) -> Any:
    if name not in known:
        return value
    if isinstance(value, list):
        return [_known_part(each, name, known) for each in value]
    return {
        key: _known_part(each, f"{name}.{key}".lstrip("."), known)
        for key, each in value.items()
        if key in known[name]
    }
