"""Runs whose plant is drawn from a fit."""

from contextlib import ExitStack

import numpy as np
import pytest
from pytest import approx

import exobench
from exobench.analysis.energy import energy_account
from exobench.errors import InputError
from exobench.scenarios.build import resolve
from exobench.scenarios.drives_off import drives_off_scenario
from exobench.scenarios.rig import fit_rig
from exobench.stress.workers.files import scenario_files

DRAW = {"uncertainty.draw": True, "duration_s": 1, "predictor.name": "hold"}


def rig_of(scenario, changes=None):
    return fit_rig(*resolve(exobench.load_scenario(scenario, changes)))


def test_each_seed_has_its_own_plant_and_the_controller_the_fitted_one(fitted):
    rigs = [rig_of(fitted.scenario, DRAW | {"seed": seed}) for seed in range(20)]
    friction = [rig.scenario.actuator.coulomb_friction_nm["hip_r"] for rig in rigs]
    interval = fitted.parameter("hip_r", "coulomb_friction_nm").interval
    assert np.percentile(friction, [2.5, 97.5]) == approx(interval, rel=1e-3)
    assert len({rig.exoskeleton.urdf for rig in rigs}) == 20
    torques = []
    for rig in (rig_of(fitted.scenario), rigs[1]):
        with ExitStack() as resources, rig.body() as body:
            model = rig.controller_setup(resources, body).model
            torques.append(model.inverse_dynamics(*np.ones((3, 2))).tolist())
    assert torques[0] == torques[1]


def test_the_drives_off_run_has_the_drawn_plant(fitted, record, rig):
    changes = DRAW | {"seed": 7, "actuator.enabled": False, "human.file": rig.test, "require": {}}
    changes |= {"human.read": {"sign": {"hip": 1, "knee": 1}}}
    scenario = exobench.load_scenario(fitted.scenario, changes)
    run, own = record({}, scenario)
    _, yardstick = record({}, drives_off_scenario(scenario))
    _, nominal = record({"uncertainty.draw": False}, scenario)
    assert yardstick["straps/torque"] == approx(own["straps/torque"], abs=1e-9)
    assert nominal["straps/torque"] != approx(own["straps/torque"], abs=1e-3)
    assert energy_account(run.folder).closure < 0.01
    assert fitted.scenario.with_name("plants.json") in scenario_files(scenario)


def test_a_value_that_the_user_sets_is_not_drawn(fitted):
    changes = {"actuator.coulomb_friction_nm": 0, "actuator.delay_ms.knee_r": 30}
    drawn = rig_of(fitted.scenario, DRAW | changes).scenario.actuator
    assert (drawn.coulomb_friction_nm, drawn.delay_ms["knee_r"]) == (0, 30)
    assert drawn.delay_ms["hip_r"] != rig_of(fitted.scenario).scenario.actuator.delay_ms["hip_r"]


def test_draws_for_another_body_or_from_another_file_are_refused(fitted):
    with pytest.raises(InputError, match="fitted to another link at hip_r"):
        rig_of(fitted.scenario, DRAW | {"plant.urdf": None})
    with pytest.raises(InputError, match=r"no plants\.json"):
        rig_of(fitted.scenario, DRAW | {"uncertainty.file": fitted.urdf})
