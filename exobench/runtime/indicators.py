"""Named values that a predictor or controller gives beside its result."""

from collections.abc import Mapping

import numpy as np

from exobench.signals import Datasets

_UNITS = {"hz": "Hz", "nm": "N*m", "n": "N", "deg": "°", "rad": "rad", "s": "s", "w": "W"}


class IndicatorLog:
    """Keeps each name's values with their times, for the datasets GROUP/NAME/COLUMN and time."""

    def __init__(self, group: str, column: str, example: str, unit: str | None = None) -> None:
        """Without `unit`, each name's ending gives it, as in `stiffness_nm`."""
        self._group = group
        self._column = column
        self._example = example
        self._unit = unit
        self._rows: dict[str, list[float]] = {}

    def add(self, time: float, values: Mapping[str, float]) -> None:
        """Raises ValueError or TypeError for what no dataset can hold."""
        for name, value in values.items():
            if name not in self._rows:
                if not (isinstance(name, str) and name.isidentifier()):
                    raise ValueError(f"{name!r} needs a name such as {self._example}")
                self._rows[name] = []
            try:
                self._rows[name] += time, float(value)
            except (TypeError, ValueError):
                raise TypeError(f"{name} is {value!r}, not a number. Leave it out") from None

    def drain(self) -> Datasets:
        """The rows since the last call."""
        table = {}
        for name, rows in self._rows.items():
            times, values = np.array(rows).reshape(-1, 2).T
            table[f"{self._group}/{name}/{self._column}"] = values, self._unit or _unit_of(name)
            table[f"{self._group}/{name}/time"] = times, "s"
        self._rows = {}
        return table


def _unit_of(name: str) -> str:
    """A compound unit, such as that of `rate_rad_s`, is not guessed."""
    *words, ending = name.split("_")
    simple = words and words[-1] not in (*_UNITS, "m", "per")
    return _UNITS.get(ending, "1") if simple else "1"
