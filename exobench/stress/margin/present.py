"""The delays that the scenario's feedback and command links have now."""

import math
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

from exobench.errors import InputError
from exobench.scenarios.build import run_to_end
from exobench.scenarios.load import load_scenario
from exobench.scenarios.schema import Scenario
from exobench.stress.margin.linearise import tick_and_reading

_SURVEY_S = 10.0


def is_constant(scenario: Scenario, link: str) -> bool:
    """Whether the link does nothing but delay every packet by `delay_ms`."""
    settings = getattr(scenario.network, link)
    return settings.model_dump() == type(settings)(delay_ms=settings.delay_ms).model_dump()


def present_delay_ms(scenario: Scenario, link: str) -> float:
    """For an irregular link, the constant delay that leaves its data as old on average."""
    import h5py

    if is_constant(scenario, link):
        return getattr(scenario.network, link).delay_ms
    # An unpowered leg in default straps on generated gait, so that the run lasts.
    idle = {
        "duration_s": _SURVEY_S,
        "settle_s": 0,
        "human": {},
        "imu.channels": [],
        "plant": {},
        "actuator": {},
        "straps": {},
        "require": {},
        "predictor": {},
        "predictor.name": "hold",
        "controller": {},
        "controller.name": "pd",
        "controller.kp_nm_per_rad": 0,
        "controller.kd_nms_per_rad": 0,
    }
    tick, reading = tick_and_reading(scenario)
    with TemporaryDirectory() as folder:
        survey = load_scenario(scenario, idle)
        run_to_end(survey, Path(folder))
        with h5py.File(Path(folder, "run.h5")) as file:
            ages = file[f"links/{link}/age"][::tick]
    if np.isnan(ages).all():
        raise InputError(f"{scenario.name}: network.{link} delivers nothing, so there is no loop.")
    # Even over a perfect link, a slow encoder's reading waits for the ticks that use it.
    waiting = (reading - math.gcd(tick, reading)) / 2 if link == "feedback" else 0
    return max(1000 * float(np.nanmean(ages) - waiting / scenario.rates.physics_hz), 0.0)
