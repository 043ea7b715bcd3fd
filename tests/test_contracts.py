import runpy
import subprocess
import sys
from pathlib import Path
from typing import ClassVar

import numpy as np
import pytest

from exobench import Controller, Sample
from exobench.contracts import ControllerContract, PredictorContract
from exobench.controllers.computed_torque import ComputedTorque
from exobench.controllers.virtual_mass import VirtualMass
from exobench.predictors.hold import Hold

EXAMPLE = Path(__file__).parents[1] / "examples" / "my_predictor.py"


class TestExamplePredictor(PredictorContract):
    predictor = runpy.run_path(str(EXAMPLE))["MyPredictor"]
    settings = predictor.Settings(fade_ms=80)


class Spring(Controller):
    def command(self, time, reference, feedback):
        return 50 * (reference.angle - feedback.angle)


class TestSpring(ControllerContract):
    controller = Spring


def altered(change):
    """Hold, with its angle replaced by change(predictor, angle, time)."""

    class Altered(Hold):
        def __init__(self, *arguments):
            super().__init__(*arguments)
            self.seen, self.asked, self.buffer = [], [], np.zeros(2)

        def observe(self, sample):
            self.seen.append(sample.time)
            super().observe(sample)

        def forecast(self, time):
            self.asked.append(time)
            held = super().forecast(time)
            return held and held._replace(angle=change(self, held.angle, time))

    return Altered


class TrustsArrivalOrder(Hold):
    clock = 0

    def observe(self, sample):
        self.clock += 1
        super().observe(Sample(self.clock, sample.values))


class WarmsUp(Hold):
    def forecast(self, time):
        return super().forecast(time) if time > 1 else None


class AssumesZero(Hold):
    def observe(self, sample):
        super().observe(Sample(sample.time, {"hip_r": 0.0, **sample.values}))


class Peeks(Hold):
    """Looks up what an earlier instance saw next."""

    seen: ClassVar = {}

    def observe(self, sample):
        self.seen[round(sample.time, 2)] = sample.values["hip_r"]
        super().observe(sample)

    def forecast(self, time):
        return super().forecast(time)._replace(angle=np.full(2, self.seen.get(time, 0.0)))


class TellsNan(Hold):
    def indicators(self):
        return {"phase": np.nan}


class FreezesOnSwaps(Hold):
    newest, late = -np.inf, 0

    def observe(self, sample):
        self.late += sample.time < self.newest
        self.newest = max(self.newest, sample.time)
        if self.late < 2:
            super().observe(sample)


random = np.random.default_rng(0)


@pytest.mark.parametrize(
    ("broken", "test"),
    [
        (AssumesZero, "gives_nothing_until_every_joint_is_seen"),
        (WarmsUp, "forecasts_from_the_first_sample_on"),
        (altered(lambda p, y, t: y[:1]), "forecasts_from_the_first_sample_on"),
        (altered(lambda p, y, t: y + random.random()), "instances_agree_and_share_nothing"),
        (altered(lambda p, y, t: y + 1e-4 * len(p.asked)), "asking_changes_nothing"),
        (altered(lambda p, y, t: np.add(y, 0, out=p.buffer)), "leaves_returned_arrays_alone"),
        (altered(lambda p, y, t: y + 1e-4 * len(p.seen)), "ignores_repeated_samples"),
        (Peeks, "is_causal"),
        (TellsNan, "tells_finite_indicators"),
        (FreezesOnSwaps, "copes_with_reordered_samples"),
        (TrustsArrivalOrder, "copes_with_reordered_samples"),
        (altered(lambda p, y, t: y + 1e-3 * t), "copes_with_any_clock_origin"),
        (altered(lambda p, y, t: y / 2), "stands_still_with_the_wearer"),
        (altered(lambda p, y, t: y + t - p.seen[-1]), "stays_bounded_over_a_five_second_gap"),
        (altered(lambda p, y, t: y), "memory_does_not_grow"),
    ],
)
def test_a_broken_predictor_fails(broken, test):
    contract = type("Contract", (PredictorContract,), {"predictor": broken})()
    with pytest.raises(AssertionError):
        getattr(contract, f"test_{test}")()


def test_a_predictor_that_needs_every_channel_fails():
    class Needy(Hold):
        def observe(self, sample):
            super().observe(Sample(sample.time, {j: sample.values[j] for j in self.setup.joints}))

    contract = type("Contract", (PredictorContract,), {"predictor": Needy})()
    with pytest.raises(KeyError):
        contract.test_copes_with_missing_and_extra_channels()


@pytest.mark.parametrize(
    ("law", "test"),
    [
        (lambda t, r, f: list(r.angle), "gives_a_finite_torque_for_each_joint"),
        (lambda t, r, f: random.random(2), "instances_agree_and_share_nothing"),
        (lambda t, r, f: np.subtract(r.angle, f.angle, out=r.angle), "leaves_its_inputs_alone"),
        (lambda t, r, f: f.angle - r.angle, "pushes_towards_the_reference"),
        (
            lambda t, r, f: r.angle + (np.nan if t > f.time else 0),
            "copes_with_old_and_repeated_feedback",
        ),
    ],
)
def test_a_broken_controller_fails(law, test):
    broken = type("Broken", (Controller,), {"command": staticmethod(law)})
    contract = type("Contract", (ControllerContract,), {"controller": broken})()
    with pytest.raises(AssertionError):
        getattr(contract, f"test_{test}")()


def test_needs_neither_pytest_nor_the_simulator():
    code = (
        "import sys, exobench.contracts; print(*{'pytest', 'pybullet', 'simpy'} & {*sys.modules})"
    )
    assert subprocess.check_output([sys.executable, "-c", code]).strip() == b""


class TestVirtualMass(ControllerContract):
    controller = VirtualMass


class TestTrustingComputedTorque(ControllerContract):
    controller = ComputedTorque
    settings = ComputedTorque.Settings(trust=True)


class Feeler(Controller):
    needs = ("strap_torque", "pressure", "contact_r")

    def command(self, time, reference, feedback):
        load = feedback.channels["contact_r"] * feedback.pressure[0] / 200
        return load * feedback.strap_torque + 0.1 * feedback.drive_torque


class TestFeeler(ControllerContract):
    controller = Feeler


def test_a_controller_that_edits_a_sensors_reading_breaks_the_contract():
    class Editor(Feeler):
        def command(self, time, reference, feedback):
            feedback.strap_torque[:] *= 2
            return feedback.strap_torque

    contract = ControllerContract()
    contract.controller = Editor
    with pytest.raises(AssertionError, match="in place"):
        contract.test_leaves_its_inputs_alone()
