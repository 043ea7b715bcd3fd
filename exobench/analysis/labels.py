"""Short names that tell runs apart, from the settings in which they differ."""

from collections.abc import Mapping, Sequence
from pathlib import PurePath

from exobench.analysis.page import flatten
from exobench.analysis.result import RunResult

_MOST_KEYS = 3
_CLASSES = ("predictor", "controller")
# A replay reads its own copies of these files, and each emulator has paths of its own.
_NOT_TELLING = ("name", "hil.calibration", "hil.ports")


def differing_settings(results: Sequence[RunResult]) -> dict[str, list[str]]:
    """By dotted key, each run's value as text, for the keys that are not alike in all."""
    settings = [dict(flatten(result.scenario)) for result in results]
    for each in settings:
        each.setdefault("actuator.enabled", "true")
    keys = dict.fromkeys(key for each in settings for key in each)
    values = {key: [each.get(key, "not set") for each in settings] for key in keys}
    return {key: own for key, own in values.items() if len(set(own)) > 1}


def run_labels(results: Sequence[RunResult]) -> list[str]:
    """A distinct label for each run. A run on its own is labelled by its predictor."""
    if len(results) == 1:
        return [_short(results[0].scenario["predictor"]["name"])]
    differing = differing_settings(results)
    keys = _telling_keys(differing)
    labels = [
        ", ".join(_describe(key, differing[key][number]) for key in keys)
        for number in range(len(results))
    ]
    if len(set(labels)) < len(labels):
        labels = [
            f"{number}: {label or result.folder.name}"
            for number, (label, result) in enumerate(zip(labels, results, strict=True), 1)
        ]
    return labels


def _telling_keys(differing: Mapping[str, list[str]]) -> list[str]:
    """A few keys, those that change the run most first. Another class brings its own settings."""
    replaced = tuple(f"{kind}." for kind in _CLASSES if f"{kind}.name" in differing)
    first = ("actuator.enabled", *(f"{kind}.name" for kind in _CLASSES), "human.file")
    others = [key for key in differing if key not in _NOT_TELLING and not key.startswith(replaced)]
    others.sort(key=lambda key: "not set" in differing[key])
    keys = list(dict.fromkeys([*(key for key in first if key in differing), *others]))
    moving = [key for key in keys if not key.startswith("require.")]
    return (moving or keys)[:_MOST_KEYS]


def _describe(key: str, value: str) -> str:
    if key == "actuator.enabled":
        return "drives on" if value == "true" else "drives off"
    if key.removesuffix(".name") in _CLASSES:
        return _short(value)
    if key == "human.file":
        return "generated gait" if value == "not set" else PurePath(value).name
    return f"{key} = {_short(value).removesuffix('.0')}"


def _short(name: str) -> str:
    """A plug-in's name, or a file's, without its folder."""
    path = PurePath(name)
    return path.name if path.is_absolute() else name
