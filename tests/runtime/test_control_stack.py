import h5py
import numpy as np
import pytest

import exobench
from exobench import InputError, PredictorSetup, Sample
from exobench.predictors.hold import Hold

QUICK = {"predictor.name": "hold", "duration_s": 2, "safety.ramp_s": 0.1}
NO_IMUS = {"network.sensor.loss": 1}


@pytest.fixture
def stack_giving(stack_of):
    def make(indicators):
        predictor = Hold(PredictorSetup(("knee_r",), ("knee_r",), 0.02))
        predictor.indicators = lambda: indicators
        stack = stack_of(predictor)
        stack.arrivals.receive("sensor", Sample(0.0, {"knee_r": 0.1}))
        return stack

    return make


def test_indicators_are_logged_once_for_each_tick_with_a_sample(stack_giving):
    stack = stack_giving({"gait_phase": 0.25})
    stack.prepare(0.1, None)
    stack.prepare(0.102, None)
    assert {name: rows.tolist() for name, (rows, _) in stack.drain().items()} == {
        "indicators/gait_phase/time": [0.1],
        "indicators/gait_phase/value": [0.25],
    }
    assert not stack.drain()


@pytest.mark.parametrize(
    ("indicators", "message"), [({"a/b": 1.0}, "needs a name such as"), ({"a": None}, "a number")]
)
def test_what_no_dataset_can_hold_is_refused(stack_giving, indicators, message):
    with pytest.raises(InputError, match=message):
        stack_giving(indicators).prepare(0.1, None)


def test_dead_imus_stop_only_a_controller_that_needs_them(record, plugin):
    name = plugin("controller", "return [1, 2]")
    result, data = record(QUICK | NO_IMUS | {"controller.name": name})
    assert [event.kind for event in result.events] == ["stale_sensor"]
    name = plugin("controller", "return [1, 2]\n  needs = ('angle',)")
    result, data = record(QUICK | NO_IMUS | {"controller.name": name, "reference.soft_start": True})
    assert [event.kind for event in result.events] == ["engage"]
    assert (data["exo/torque"][200:] == [1, 2]).all()


@pytest.mark.parametrize(
    ("trouble", "event"),
    [
        (NO_IMUS | {"sensors.foot-switch.link": "feedback"}, None),
        ({"network.feedback.outages": [{"start_s": 1, "duration_ms": 500}]}, None),
        ({"network.sensor.outages": [{"start_s": 1, "duration_ms": 900}]}, "stale_sensor"),
        ({"sensors.foot-switch.faults": [{"kind": "dead", "start_s": 1}]}, "missing_input"),
    ],
)
def test_a_channel_is_watched_on_its_own_link(record, plugin, trouble, event):
    name = plugin(
        "controller", "return [feedback.channels['contact_r'], 0]\n  needs = ('contact_r',)"
    )
    changes = {"controller.name": name, "sensors.foot-switch.link": "sensor"}
    result, _ = record(QUICK | changes | trouble)
    assert [each.kind for each in result.events] == ["engage", *filter(None, [event])]


@pytest.mark.parametrize(
    ("need", "remedy"),
    [
        ("strap_torque", "force_sensor.enabled = true"),
        ("pressure", "plant.model"),
        ("contact_l", "sensors.foot-switch"),
        ("gyro_shank_r", "sensors.gyro"),
        ("belt_speed", "sensors.column.columns"),
        ("angel", "Did you mean angle"),
    ],
)
def test_a_missing_sensor_is_refused_before_the_run(tmp_path, plugin, need, remedy):
    name = plugin("controller", f"return [0, 0]\n  needs = ({need!r},)")
    with pytest.raises(InputError, match=f"needs {need}.*{remedy}"):
        exobench.run("walk", {"controller.name": name}, out=tmp_path / "run")
    assert not (tmp_path / "run").exists()


def test_a_controller_logs_its_own_values(plugin, tmp_path):
    body = (
        "self.now = time; return [0, 0]\n  def indicators(self): return {'twice_s': 2 * self.now}"
    )
    result = exobench.run(
        "walk", QUICK | {"controller.name": plugin("controller", body)}, out=tmp_path / "run"
    )
    with h5py.File(result.file) as file:
        log = file["controller/twice_s"]
        assert len(log["time"]) > 850
        assert np.array_equal(log["value"], 2 * log["time"][:])
        assert log["value"].attrs["unit"] == "s"
    assert '"controller":{"twice_s"' in (result.folder / "report.html").read_text()


@pytest.mark.parametrize(
    ("ending", "error"),
    [
        ("[0, 0]", None),
        ("[np.nan, 0]", None),
        ("1 / 0", InputError),
        ("(_ for _ in ()).throw(KeyboardInterrupt)", KeyboardInterrupt),
    ],
    ids=["complete", "diverged", "failed", "interrupted"],
)
def test_a_controller_is_closed_once_however_the_run_ends(record, plugin, tmp_path, ending, error):
    closing = "def close(self): open(__file__ + '.closed', 'a').write('x')"
    changes = {"controller.name": plugin("controller", f"return {ending}\n  {closing}")}
    with pytest.raises(error) if error else np.errstate():
        record(QUICK | changes | {"safety.enabled": False})
    assert (tmp_path / "controller.py.closed").read_text() == "x"
