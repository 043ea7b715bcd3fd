"""The bounds of a worst-case search, and the scenario at each point within them."""

import math
from collections.abc import Mapping, Sequence
from functools import reduce
from typing import Any

from exobench.analysis.reader import LINKS
from exobench.errors import InputError, suggestion
from exobench.motion.strides import find_strides
from exobench.scenarios.build import resolve
from exobench.scenarios.load import load_scenario
from exobench.scenarios.schema import Scenario
from exobench.wearers.seated import PEOPLE

Bounds = Mapping[str, tuple[float, float]]

_PHASE, _LENGTH, _STRIDE = "outage.phase", "outage.duration_ms", "outage.stride"
_OUTAGE = {_PHASE: (0.0, 1.0), _LENGTH: (20.0, 400.0)}
_OUTAGE_RANGES = {_PHASE: (0, 1), _LENGTH: (1, 60_000), _STRIDE: (0, 100_000)}
_EDGE = 0.05
"""The share at each end of a search axis that stands for the bound itself."""
_AFTERMATH_S = 1.0
"""The peak often comes when data return, so the run must go on for this long after an outage."""


def default_bounds(scenario: Scenario) -> Bounds:
    """An outage of up to a swing phase anywhere in the stride, 20 % model error and 21 people.

    On the knee rig, which has no strides: the model error, its six people and 21 seeds.
    """
    model = {"controller.model_mass_scale": (0.8, 1.2)}
    if scenario.plant.seated:
        return model | {"human.person": (1, len(PEOPLE) - 1), "seed": (0, 20)}
    person = {} if scenario.human.file else {"human.person": (0, 20)}
    return _OUTAGE | model | person


class SearchSpace:
    """Bounds on numeric keys, and on an outage of `link` that is placed by the wearer's stride."""

    def __init__(self, scenario: Scenario, bounds: Bounds, link: str) -> None:
        if link not in LINKS:
            raise InputError(f"--link is {link!r}. {suggestion(link, LINKS)}")
        self._scenario, self._link = scenario, link
        self._has_outage = any(key in _OUTAGE_RANGES for key in bounds)
        if self._has_outage and scenario.plant.seated:
            raise InputError(
                "An outage is placed within a stride, and the knee rig has none."
                f" Set network.{link}.outages instead."
            )
        self.bounds = (_OUTAGE if self._has_outage else {}) | dict(bounds)
        self._whole = {key: self._is_whole(key, *ends) for key, ends in self.bounds.items()}
        if all(low == high for low, high in self.bounds.values()):
            raise InputError("No bound leaves anything to search. Use `exobench run` for one case.")
        self.landmark: str | None = None
        """What phase 0 is, if there is an outage."""
        for corner in (0, 1):  # Bounds that do not fit the run are refused before the search.
            resolve(self.scenario(self.overrides(self.values([corner] * len(self.bounds)))))

    def values(self, point: Sequence[float]) -> dict[str, float]:
        """The values at a point of the unit cube, in figures short enough to type."""
        values: dict[str, float] = {}
        for (key, (low, high)), share in zip(self.bounds.items(), point, strict=True):
            if self._whole[key]:
                values[key] = int(min(low + math.floor(share * (high - low + 1)), high))
            else:
                # Optimisers never quite reach a bound, where the worst case often lies.
                value = low + (share - _EDGE) / (1 - 2 * _EDGE) * (high - low)
                values[key] = float(min(max(float(f"{value:.6g}"), low), high))
        return values

    def overrides(self, values: Mapping[str, float]) -> dict[str, Any]:
        """The scenario keys that `values` stand for. The scenario's own outages stay."""
        changes: dict[str, Any] = {k: v for k, v in values.items() if k not in _OUTAGE_RANGES}
        if self._has_outage:
            scenario = self.scenario(changes)
            own = scenario.to_dict()["network"][self._link]["outages"]
            changes[f"network.{self._link}.outages"] = [*own, self._outage(scenario, values)]
        return changes

    def scenario(self, overrides: Mapping[str, Any]) -> Scenario:
        return load_scenario(self._scenario, overrides)

    def _outage(self, scenario: Scenario, values: Mapping[str, float]) -> dict[str, float]:
        scenario, motion = resolve(scenario)
        settle, end = scenario.settle_s, scenario.duration_s
        assert settle is not None and end is not None
        spans, self.landmark = find_strides(motion, scenario.plant.joints[0][-1], end)
        tail = self.bounds[_LENGTH][1] / 1000 + _AFTERMATH_S
        usable = [(start, stop) for start, stop in spans if settle <= start and stop + tail <= end]
        stride = int(values.get(_STRIDE, 0))
        if stride >= len(usable):
            raise InputError(
                f"The outage needs {stride + 1} whole stride(s) between settle_s ({settle:g} s) and"
                f" {tail:g} s before the end ({end:g} s), but the wearer takes {len(usable)}."
                " Lengthen the run or lower settle_s."
            )
        start, stop = usable[stride]
        return {
            "start_s": round(start + values[_PHASE] * (stop - start), 6),
            "duration_ms": values[_LENGTH],
        }

    def _is_whole(self, key: str, low: float, high: float) -> bool:
        """Also refuses bounds that the key cannot take."""
        if not -math.inf < low <= high < math.inf:
            raise InputError(f"The bounds of {key} are {low:g}:{high:g}. Write finite LOW:HIGH.")
        if key.startswith("outage."):
            if key not in _OUTAGE_RANGES:
                raise InputError(f"{key} is not a known key. {suggestion(key, _OUTAGE_RANGES)}")
            least, most = _OUTAGE_RANGES[key]
            if low < least or high > most or (key == _STRIDE and (low % 1 or high % 1)):
                kind = "whole numbers" if key == _STRIDE else "numbers"
                raise InputError(f"The bounds of {key} must be {kind} from {least} to {most}.")
            return key == _STRIDE
        shapes_gait = key.startswith("human.") and key not in ("human.mass_kg", "human.height_m")
        if self._scenario.human.file and shapes_gait:
            raise InputError(f"{key} has no effect on a recording, so it cannot be searched.")
        for end in (low, high):
            taken = reduce(dict.__getitem__, key.split("."), self.scenario({key: end}).to_dict())
            if type(taken) not in (int, float):
                raise InputError(f"{key} is not a number, so it cannot be searched.")
        return isinstance(taken, int)
