"""The command and its files, with a stand-in for the simulation except in the last test."""

import csv
import json
from contextlib import nullcontext

import pytest
import typer
from typer.testing import CliRunner

from exobench.cli.envelope import envelope as command
from exobench.errors import InputError
from exobench.stress.envelope import Axis, envelope, study
from exobench.stress.outcome import Outcome, failure

SMALL = {
    "x": "network.sensor.delay_ms=0:400:50",
    "y": "network.sensor.loss=0:0.3:0.1",
    "probability": 0.3,
    "confidence": 0.5,
}
STALE = Outcome("FAIL", False, "The first was stale_sensor.", unmet=["max_safety_events"])


def outcome(unmet=(), timeouts=()):
    verdict = "FAIL" if unmet else "PASS"
    return Outcome(verdict, not unmet, "", unmet=list(unmet), timeouts=list(timeouts))


class Runner:
    def __init__(self):
        self.rule = lambda delay, loss: delay + 500 * loss <= 260
        self.runs, self.stop_at, self.order = 0, None, list

    def run(self, jobs):
        for key, scenario in self.order(list(jobs)):
            if self.runs == self.stop_at:
                raise KeyboardInterrupt
            self.runs += 1
            result = self.rule(scenario.network.sensor.delay_ms, scenario.network.sensor.loss)
            if not isinstance(result, Outcome):
                result = Outcome("PASS", True, "") if result else STALE
            yield key, result


@pytest.fixture
def runner(monkeypatch):
    runner = Runner()
    monkeypatch.setattr(study, "open_runner", lambda *_: nullcontext(runner))
    return runner


@pytest.fixture
def find(runner, tmp_path):
    return lambda overrides=None, **options: envelope(
        "walk", overrides, **SMALL | {"out": tmp_path} | options
    )


def places(points):
    return [(point.x, point.y) for point in points]


def test_a_slope_is_summed_up(find, runner):
    result = find()
    (region,) = result.regions
    assert places(region.corners) == [(100, 0.3), (150, 0.2), (200, 0.1), (250, 0)]
    assert region.sentence == (
        "synergy meets [require] with probability at least 0.3 (confidence 0.5) up to"
        " network.sensor.delay_ms = 250 at network.sensor.loss = 0, and up to 100 at 0.3."
        " This edge is only the supervisor's timeout (safety.sensor_timeout_ms), and does not"
        " show the limit of the predictor or the controller."
    )
    assert region.reaches_end_of == ("network.sensor.loss",)
    assert list(region.limited_by) == ["max_safety_events"]
    assert any("safety.sensor_timeout_ms" in note for note in region.notes)
    assert not region.holes and not region.islands
    with (result.folder / "runs.csv").open() as file:
        assert len(list(csv.DictReader(file))) == region.runs == runner.runs


def test_holes_and_islands_are_named(find, runner):
    runner.rule = lambda d, loss: (d <= 200 and (d, loss) != (50, 0.1)) or (d, loss) == (400, 0.2)
    (region,) = find().regions
    assert places(region.holes) == [(50, 0.1)]
    assert places(region.islands) == [(400, 0.2)]
    assert places(region.corners) == [(200, 0.3)]
    assert "not at every easier point" in region.sentence and "island" in region.sentence
    assert sum("Not monotone" in note for note in region.notes) == 2


def test_a_failing_low_end_turns_the_sentence_round(find, runner):
    runner.rule = lambda delay, loss: delay >= 150
    (region,) = find().regions
    assert "down to network.sensor.delay_ms = 150" in region.sentence
    assert not region.holes


def test_an_empty_envelope_is_said_and_explained(find, runner):
    runner.rule = lambda delay, loss: False
    (region,) = find().regions
    assert "empty" in region.sentence
    assert region.limited_by == {"max_safety_events": 1}


def test_errors_never_pass_and_are_tried_again(find, runner):
    runner.rule = lambda delay, loss: delay <= 100 or failure("It crashed.")
    (region,) = find().regions
    assert places(region.corners) == [(100, 0.3)]
    assert region.errors and any("It crashed." in note for note in region.notes)
    runner.rule = lambda delay, loss: True
    assert places(find().regions[0].corners) == [(400, 0.3)]


def test_nothing_but_errors_is_no_empty_envelope(find, runner):
    runner.rule = lambda delay, loss: failure("It crashed.")
    with pytest.raises(InputError, match="It crashed"):
        find()


def test_neither_an_interrupt_nor_the_order_of_results_changes_anything(find, runner, tmp_path):
    whole = find(out=tmp_path / "whole")
    runner.runs, runner.stop_at, runner.order = 0, 25, reversed
    with pytest.raises(KeyboardInterrupt):
        find()
    with (tmp_path / "runs.csv").open("a") as file:
        file.write("takens,400,0.3,0,1.5")
    runner.stop_at = None
    assert find().regions == whole.regions
    assert runner.runs == whole.regions[0].runs


def test_an_edge_that_is_only_the_timeout_is_called_so(find, runner):
    result = find()
    (region,) = result.to_dict()["regions"]
    assert region["edge_is_timeout"] and list(region["timeouts"]) == ["safety.sensor_timeout_ms"]
    assert "only the supervisor&#39;s timeout" in result.page.read_text(encoding="utf-8")


@pytest.mark.parametrize(
    ("inside", "beyond", "only"),
    [
        # The leg lets go, and the straps then carry it.
        (outcome(), lambda loss: outcome(["max_strap_rms_nm"], ["command"]), True),
        (outcome(), lambda loss: outcome(["max_strap_rms_nm"]), False),
        (outcome(), lambda loss: outcome(["max_safety_events"]), False),
        (outcome(), lambda loss: STALE if loss else outcome(["max_strap_rms_nm"]), False),
        # A planned outage makes every run time out, so that is not what sets the edge.
        (outcome([], ["sensor"]), lambda loss: outcome(["max_strap_rms_nm"], ["sensor"]), False),
    ],
)
def test_the_timeout_is_blamed_only_for_what_it_explains(find, runner, inside, beyond, only):
    runner.rule = lambda delay, loss: inside if delay <= 200 else beyond(loss)
    (region,) = find().regions
    assert region.edge_is_timeout == ("only the supervisor's timeout" in region.sentence) == only


def test_runs_of_a_changed_scenario_or_plugin_are_not_mixed_in(find, runner, plugin):
    runner.rule = lambda delay, loss: False
    name = plugin("predictor", "return None")
    find(predictors=[name])
    with pytest.raises(InputError, match="another scenario"):
        find({"human.mass_kg": 90})
    plugin("predictor", "return 1")
    with pytest.raises(InputError, match="another predictor"):
        find(predictors=[name])
    before = runner.runs
    assert find(predictors=[name], overwrite=True).regions[0].runs == runner.runs - before


def test_a_users_own_file_is_not_replaced(find, tmp_path):
    (tmp_path / "runs.csv").write_text("mine")
    with pytest.raises(InputError, match="in the way"):
        find(overwrite=True)
    assert (tmp_path / "runs.csv").read_text() == "mine"


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"overrides": {"require": {}}}, "no requirements"),
        ({"x": "network.sensor.delay_ms"}, "KEY=EASY:HARD:STEP"),
        ({"x": "network.sensor.delay_ms=0:100:0"}, "KEY=EASY:HARD:STEP"),
        ({"x": "network.sensor.delay_ms=0:nan:1"}, "KEY=EASY:HARD:STEP"),
        ({"x": "network.sensor.delay_ms=0:100:30"}, "whole number"),
        ({"x": "network.sensor.dely_ms=0:100:50"}, "dely_ms"),
        ({"x": SMALL["y"]}, "two different"),
        ({"x": "seed=0:4:1"}, "seed cannot"),
        ({"y": "network.sensor.loss=0:20:5"}, "probability"),
        ({"predictors": ["takens", "taken"]}, "unknown"),
    ],
)
def test_bad_input_is_refused_before_any_run(find, runner, tmp_path, options, message):
    with pytest.raises(InputError, match=message):
        find(**options)
    assert not runner.runs and not list(tmp_path.iterdir())


def test_ranges_give_the_values_that_a_user_would_type():
    assert Axis.parse("a = 0.3:0:0.1").values == (0.3, 0.2, 0.1, 0)


def test_real_runs_fail_beyond_the_supervisors_timeout(tmp_path):
    app = typer.Typer()
    app.command()(command)
    words = (
        "{file} --x network.sensor.delay_ms=0:600:600 --y network.sensor.loss=0:0.1:0.1 --json"
        " --predictor hold --probability 0.1 --confidence 0.5 --workers 1 --set duration_s=2"
        " --set settle_s=1.5 --set require.max_strap_rms_nm=100 --set name=<i>mine"
    )
    file = tmp_path / "mine.toml"
    file.write_text("require.max_safety_events = 0")
    done = CliRunner().invoke(app, [*words.format(file=file).split(), "--out", str(tmp_path)])
    assert done.exit_code == 0, done.output
    result = json.loads(done.stdout)
    assert result == json.loads((tmp_path / "envelope.json").read_text())
    (region,) = result["regions"]
    assert [(point["x"], point["y"]) for point in region["corners"]] == [(0, 0.1)]
    assert "max_safety_events" in region["limited_by"]
    page = (tmp_path / "envelope.html").read_text(encoding="utf-8")
    assert region["edge_is_timeout"]
    assert region["sentence"].replace("'", "&#39;") in page and "<i>mine" not in page
