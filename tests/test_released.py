"""What a program written against the first release may import."""

import runpy
from pkgutil import resolve_name

import pytest

from exobench.released import MOVED

TOP_LEVEL = """
    JOINTS Axis Controller ControllerSetup DeviceError Feedback Forecast InputError InputFile
    Predictor PredictorSetup RunResult Sample Scenario Settings Simulation Vector WorkerError
    available check compare envelope export init load_result load_scenario margin predict replay
    run run_bench simulate sweep worst_case write_video
"""
NAMES = {
    "exobench": TOP_LEVEL,
    # Taught by the release's README, docs and examples.
    "exobench.analysis.energy": "energy_account",
    "exobench.contracts": "ControllerContract PredictorContract",
    "exobench.gym": "",
    "exobench.motion.fit": "",
    "exobench.scenarios.reference": "",
    "exobench.sim.links.fit": "",
    "exobench.stress.envelope": "envelope",
    "exobench.study.bundled_emg": "",
    "exobench.study.bundled_gait": "leave_out",
    "exobench.study.synergy_fit": "",
    "exobench.study.tune": "tune",
    "exobench.study.tune_loop": "tune_loop",
    # Each module that held a controller or a predictor.
    "exobench.controllers.assist": "AssistAsNeeded",
    "exobench.controllers.base": "Controller ControllerSetup",
    "exobench.controllers.certainty": "CertaintyImpedance",
    "exobench.controllers.computed_torque": "ComputedTorque",
    "exobench.controllers.impedance": "Impedance",
    "exobench.controllers.pd": "PD",
    "exobench.controllers.pd_gravity": "PDGravity",
    "exobench.controllers.smith": "Smith",
    "exobench.controllers.transparent": "Transparent",
    "exobench.predictors.base": "Predictor PredictorSetup",
    "exobench.predictors.bpnn": "Bpnn",
    "exobench.predictors.family": """
        Nhgo Gw GwOc GwOcFb GwOcKc GwOcFbKc GwOcUs GwOcFbUs
        GwOcKcNhgo GwOcUsNhgo GwOcFbKcNhgo GwOcFbUsNhgo
    """,
    "exobench.predictors.gp_ssm": "GpSsm",
    "exobench.predictors.hold": "Hold",
    "exobench.predictors.mrls": "Mrls",
    "exobench.predictors.oracle": "Oracle",
    "exobench.predictors.oscillator": "Oscillator",
    "exobench.predictors.ppca_mhe": "PpcaMhe",
    "exobench.predictors.stepwise": "Stepwise",
    "exobench.predictors.synergy": "Synergy",
    "exobench.predictors.takens": "Takens",
}


@pytest.mark.parametrize("path", NAMES)
def test_released_names_still_import(path):
    module = resolve_name(f"{path}:")
    for name in NAMES[path].split():
        # A submodule that took a function's name would import, and then fail when called.
        found = getattr(module, name)
        assert callable(found) or name == "JOINTS"
    assert path != "exobench" or set(TOP_LEVEL.split()) <= set(module.__all__)


def test_a_moved_program_still_runs_under_its_old_name(monkeypatch):
    monkeypatch.setitem(MOVED, "exobench.old_platform", "platform")
    with pytest.raises(SystemExit):
        runpy.run_module("exobench.old_platform", run_name="__main__")
