"""The motion that a paper's experiments run on: a recording, or else generated gait."""

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, TypeVar

from exobench.errors import InputError
from exobench.scenarios.load import load_scenario
from exobench.scenarios.schema import Scenario
from exobench.study.papers.measure import PERIOD_S, SHORTEST_S
from exobench.study.series import Series, generated_series, read_series

_Item = TypeVar("_Item")


@dataclass(frozen=True)
class Subject:
    """The motion that a paper's experiments run on: a recording, or generated gait."""

    file: Path | None
    duration_s: float | None = None
    """Only so much of the start is used."""
    progress: Callable[[float], None] | None = None
    people: int = 1
    """If several are judged together, `file` is the first of their recordings."""

    @property
    def name(self) -> str:
        if self.people > 1:
            return f"{self.people} {'real' if self.file else 'generated'} people"
        return self.file.name if self.file else "Generated gait"

    def series(self, generated: Scenario, side: str, *parts: str) -> Series:
        """The recording, or else the scenario's gait, with only these joints of one leg to score.

        A recording that lacks them on `side` gives its other leg. The rest stay as channels.
        """
        if self.file:
            whole = read_series(self.file, 1 / PERIOD_S)
        else:
            lengths = (generated.duration_s, self.duration_s)
            whole = generated_series(generated, 1 / PERIOD_S, min(filter(None, lengths)))
        if whole.elapsed[-1] < SHORTEST_S:
            raise InputError(
                f"{self.name} lasts {whole.elapsed[-1]:.1f} s, but the experiments need"
                f" {SHORTEST_S:g} s."
            )
        legs = (tuple(f"{part}_{leg}" for part in parts) for leg in (side, "r", "l"))
        joints = next((leg for leg in legs if set(leg) <= set(whole.joints)), None)
        if joints is None:
            raise InputError(
                f"This paper needs the {' and '.join(parts)} of one leg, but {self.name} has only"
                f" {', '.join(whole.joints)}."
            )
        kept = whole.between(0, self.duration_s or math.inf)
        columns = [kept.joints.index(joint) for joint in joints]
        return replace(kept, joints=joints, angles=kept.angles[:, columns])

    def counted(self, items: Sequence[_Item], start: float = 0, stop: float = 1) -> Iterator[_Item]:
        """The items, while progress goes from `start` to `stop`."""
        for done, item in enumerate(items, 1):
            yield item
            if self.progress:
                self.progress(start + (stop - start) * done / len(items))


def walking(
    speed_m_s: float, duration_s: float, changes: Mapping[str, Any] | None = None
) -> Scenario:
    """A steady walk, with plain computed torque.

    It starts from the defaults, because the bundled scenarios have a soft start and weigh their
    trust in the forecast, and no paper does.
    """
    steady = {"action": "walk", "duration_s": duration_s, "speed_m_s": speed_m_s}
    plain = {
        "duration_s": duration_s,
        "human.protocol": [steady],
        "predictor.name": "hold",
        "controller.name": "computed-torque",
    }
    return load_scenario(Scenario(name="walk"), {**plain, **(changes or {})})
