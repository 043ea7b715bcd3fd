"""The bounds of a worst-case search, and the scenario at each point within them."""

import math
from collections.abc import Mapping, Sequence
from functools import reduce
from typing import Any

from exobench.analysis.reader import LINKS
from exobench.errors import InputError, suggestion
from exobench.scenarios.build import resolve
from exobench.scenarios.load import load_scenario
from exobench.scenarios.schema import Scenario
from exobench.stress.people import Cohort
from exobench.stress.worst_case.outage import LONGEST_MS, longest_outage_ms, place_outage
from exobench.wearers.seated import PEOPLE

Bounds = Mapping[str, tuple[float, float]]

PHASE = "outage.phase"
LENGTH = "outage.duration_ms"
_STRIDE = "outage.stride"
_OUTAGE_RANGES = {PHASE: (0, 1), LENGTH: (1, int(LONGEST_MS)), _STRIDE: (0, 100_000)}
_SHORTEST_MS = 20.0
_EDGE = 0.05
"""The fraction at each end of a search axis that stands for the bound itself."""


def default_bounds(scenario: Scenario, people: bool = False) -> Bounds:
    """An outage anywhere in the stride, 20 % model error and, without `people`, 21 wearers.

    On the knee rig, which has no strides: the model error, its six people and 21 seeds.
    A worn device has no model error, since its laws need no model.
    """
    model = {} if scenario.plant.worn else {"controller.model_mass_scale": (0.8, 1.2)}
    if scenario.plant.seated:
        return (
            model | ({} if people else {"human.person": (1, len(PEOPLE) - 1)}) | {"seed": (0, 20)}
        )
    person = {} if people or scenario.human.file else {"human.person": (0, 20)}
    return {PHASE: (0.0, 1.0)} | model | person


class SearchSpace:
    """Bounds on numeric keys, and on an outage of `link` that is placed by the wearer's stride."""

    def __init__(
        self, scenario: Scenario, bounds: Bounds, link: str, cohort: Cohort | None = None
    ) -> None:
        if link not in LINKS:
            raise InputError(f"--link is {link!r}. {suggestion(link, LINKS)}")
        self._scenario = scenario
        self.link = link
        self.assists = scenario.plant.worn
        self.cohort = cohort
        self.has_outage = any(key in _OUTAGE_RANGES for key in bounds)
        if self.has_outage and scenario.plant.seated:
            raise InputError(
                "An outage is placed within a stride, and the knee rig has none."
                f" Set network.{link}.outages instead."
            )
        self._whole = {key: self._is_whole(key, *ends) for key, ends in bounds.items()}
        keys = [key for key in bounds if key not in _OUTAGE_RANGES]
        self.corners = [self.scenario({key: bounds[key][end] for key in keys}) for end in (0, 1)]
        """The scenario with every key at its lower bound, and at its upper."""
        self.bounds = dict(bounds)
        if self.has_outage:
            longest = max(longest_outage_ms(corner, link) for corner in self.corners)
            self.bounds = {PHASE: (0.0, 1.0), LENGTH: (_SHORTEST_MS, longest)} | self.bounds
        if not cohort and all(low == high for low, high in self.bounds.values()):
            raise InputError("No bound leaves anything to search. Use `exobench run` for one case.")
        # Bounds that do not fit the run are refused before the search.
        for end, corner in enumerate(self.corners):
            if cohort:
                cohort.check(corner)
            else:
                resolve(self.scenario(self.overrides(self.values([end] * len(self.bounds)))))

    def values(self, point: Sequence[float]) -> dict[str, float]:
        """The values at a point of the unit cube, in figures short enough to type."""
        values: dict[str, float] = {}
        for (key, (low, high)), fraction in zip(self.bounds.items(), point, strict=True):
            if self._whole.get(key):
                values[key] = int(min(low + math.floor(fraction * (high - low + 1)), high))
            else:
                # Optimisers never quite reach a bound, where the worst case often lies.
                value = low + (fraction - _EDGE) / (1 - 2 * _EDGE) * (high - low)
                values[key] = float(min(max(float(f"{value:.6g}"), low), high))
        return values

    def overrides(self, values: Mapping[str, float], person: str | None = None) -> dict[str, Any]:
        """The scenario keys that `values` stand for. The scenario's own outages stay."""
        return self.locate(values, person)[0]

    def locate(
        self, values: Mapping[str, float], person: str | None
    ) -> tuple[dict[str, Any], str | None]:
        """`overrides`, and what phase 0 is if there is an outage."""
        changes: dict[str, Any] = {k: v for k, v in values.items() if k not in _OUTAGE_RANGES}
        if self.cohort and person:
            changes |= self.cohort.overrides(person, self.scenario(changes))
        if not self.has_outage:
            return changes, None
        scenario = self.scenario(changes)
        stride = int(values.get(_STRIDE, 0))
        place = place_outage(
            scenario, values[PHASE], stride, values[LENGTH], any_motion=bool(person)
        )
        own = scenario.to_dict()["network"][self.link]["outages"]
        outage = {"start_s": place.start_s, "duration_ms": values[LENGTH]}
        changes[f"network.{self.link}.outages"] = [*own, outage]
        if place.duration_s:
            changes |= {"duration_s": place.duration_s, "settle_s": resolve(scenario)[0].settle_s}
        return changes, place.landmark

    def scenario(self, overrides: Mapping[str, Any]) -> Scenario:
        """The searched scenario with `overrides`."""
        return load_scenario(self._scenario, overrides)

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
