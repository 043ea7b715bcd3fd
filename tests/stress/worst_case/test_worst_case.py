import json
from contextlib import nullcontext
from types import SimpleNamespace

import numpy as np
import pytest
import typer
from pytest import approx
from typer.testing import CliRunner

import exobench
from exobench import InputError
from exobench.cli import worst_case as command
from exobench.stress.outcome import Outcome, failure
from exobench.stress.worst_case import study as search
from exobench.stress.worst_case.space import SearchSpace

SHORT = {"duration_s": 4, "settle_s": 1, "predictor.name": "hold", "rates.control_hz": 100}
MASS = "controller.model_mass_scale"


@pytest.fixture(autouse=True)
def in_tmp_path(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def peaks(scored, whole):
    return Outcome("PASS", True, "", {"strap_peak_nm": scored, "always.strap_peak_nm": whole})


@pytest.fixture
def landscape(monkeypatch):
    """Puts a known function of the scenario in place of the simulation."""

    def use(function, order=list):
        def run(jobs):
            for key, scenario in order(list(jobs)):
                value = function(scenario)
                known = isinstance(value, Outcome)
                yield key, value if known else peaks(value, value)

        monkeypatch.setattr(search, "open_runner", lambda *_: nullcontext(SimpleNamespace(run=run)))

    return use


def cli(*arguments):
    app = typer.Typer()
    app.command()(command.worst_case)
    return CliRunner().invoke(app, ["walk", *arguments])


def test_the_saved_scenario_reproduces_the_figure_on_any_number_of_workers():
    settings = [f"--set={key}={value}" for key, value in SHORT.items()]
    done = cli(*settings, "--runs=6", "--workers=2", "--json")
    printed = json.loads(done.stdout)
    assert (done.exit_code, printed["runs"]) == (1, 6)
    assert "lower bound" in printed["note"]
    rerun = exobench.run("worst-case.toml", report=False)
    assert max(joint.strap_peak_nm for joint in rerun.joints.values()) == printed["strap_peak_nm"]
    assert printed["strap_peak_nm"] == max(trial["strap_peak_nm"] for trial in printed["trials"])
    alone = search.worst_case("walk", SHORT, runs=6, workers=1, out="alone.toml")
    assert alone.to_dict()["trials"] == printed["trials"]


def hill(scenario):
    return 100 - 50 * (scenario.controller.model_mass_scale - 1.3) ** 2 - scenario.human.person


def test_it_climbs_a_known_hill_within_its_budget_in_any_order(landscape):
    found = []
    for order, seed in ((list, 0), (reversed, 0), (list, 1)):
        landscape(hill, order)
        bounds = {MASS: (0.5, 2), "human.person": (3, 30)}
        found.append(
            search.worst_case("walk", bounds=bounds, runs=98, search_seed=seed, overwrite=True)
        )
    assert found[0].trials == found[1].trials != found[2].trials
    assert len(found[0].trials) == 98
    # The summit is at 97, some 60 above the lowest corner. The first 20 runs are only a sample.
    assert max(trial.peak_nm for trial in found[0].trials[:20]) < found[0].worst.peak_nm
    assert found[0].worst.peak_nm == approx(97, abs=2)


def test_a_small_space_is_not_run_twice(landscape):
    landscape(hill)
    found = search.worst_case("walk", bounds={"human.person": (1, 3)})
    assert sorted(trial.values["human.person"] for trial in found.trials) == [1, 2, 3]


def test_divergence_ranks_worst_and_errors_are_told(landscape):
    special = {1: failure("It hung."), 2: Outcome("DIVERGED", False, "Diverged.")}
    landscape(lambda scenario: special.get(scenario.human.person, 1e6))
    done = cli("--bound", "human.person=0:3")
    assert done.exit_code == 2
    assert "diverges" in done.stdout
    assert "1 of 4 runs could not be judged" in done.stdout
    assert exobench.load_scenario("worst-case.toml").human.person == 2


def test_a_search_without_any_figure_saves_nothing(landscape, tmp_path):
    landscape(lambda _: failure("The controller raised."))
    with pytest.raises(InputError, match="The controller raised"):
        search.worst_case("walk")
    assert not list(tmp_path.iterdir())


def test_a_key_that_is_set_is_not_searched(landscape):
    landscape(hill)
    found = search.worst_case("walk", {MASS: 1.3, "human.person": 7}, runs=5)
    assert {trial.peak_nm for trial in found.trials} == {93}


def test_a_peak_at_the_start_neither_hides_the_outage_nor_is_hidden(landscape):
    def rule(scenario):
        outages = scenario.network.sensor.outages
        scale = scenario.controller.model_mass_scale
        return peaks(outages[0].duration_ms / 1000 if outages else -scale + 2, 30 * scale)

    landscape(rule)
    found = search.worst_case("walk", runs=10)
    assert found.worst.values["outage.duration_ms"] == found.bounds["outage.duration_ms"][1]
    assert found.whole_peak_nm == max(30 * trial.values[MASS] for trial in found.trials)
    found = search.worst_case("walk", bounds={MASS: (0.8, 1.2)}, runs=10, overwrite=True)
    assert found.worst.values[MASS] == max(trial.values[MASS] for trial in found.trials)


@pytest.mark.parametrize(
    ("link", "changes"),
    [
        ("sensor", {}),
        ("sensor", {"safety.sensor_timeout_ms": 4000, "imu.clock_offset_ms": 400}),
        ("feedback", {"safety.feedback_timeout_ms": 900}),
        ("command", {"safety.command_timeout_ms": 900}),
    ],
)
def test_the_smallest_search_reaches_the_supervisors_timeout(tmp_path, link, changes):
    (tmp_path / "mine.toml").write_text("require.max_safety_events = 0")
    found = exobench.worst_case("mine.toml", SHORT | changes, link=link, runs=5, workers=1)
    longest = max(found.trials, key=lambda trial: trial.values["outage.duration_ms"])
    events = exobench.run("mine.toml", SHORT | changes | longest.overrides, report=False).events
    states = [event.kind for event in events if event.kind in ("engage", f"stale_{link}")]
    assert states[-2:] == [f"stale_{link}", "engage"]
    assert longest in found.timeouts


def test_a_search_that_never_meets_the_timeout_says_so(landscape):
    landscape(hill)
    found = search.worst_case("walk", bounds={"outage.duration_ms": (20, 50)}, runs=5)
    assert "safety.sensor_timeout_ms = 500" in found.to_dict()["warnings"][0]


def test_the_outage_falls_at_its_phase_of_this_persons_stride(record):
    own = {"start_s": 0.1, "duration_ms": 10}
    base = exobench.load_scenario("walk", SHORT | {"network.command.outages": [own]})
    space = SearchSpace(base, {"outage.phase": (0, 1), "human.person": (0, 9)}, "command")
    values = {"outage.phase": 0.25, "outage.duration_ms": 80, "human.person": 9}
    _, log = record(space.overrides(values), base)
    contacts = log["gait_events/time"][log["gait_events/name"] == b"ic_r"]
    first, second = contacts[contacts >= 1][:2]
    lost = log["links/command/sent"][np.isnan(log["links/command/arrived"])]
    assert lost[0] == approx(0.1)
    assert lost[1:] == approx(first + (second - first) / 4 + np.arange(8) / 100 + 0.005, abs=0.005)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["--bound=seed"], "write KEY=LOW:HIGH"),
        (["--bound=seed=3:1"], "finite LOW:HIGH"),
        (["--bound=seed=3"], "anything to search"),
        (["--bound=outage.phse=0:1"], "Did you mean outage.phase"),
        (["--bound=outage.phase=0:100"], "from 0 to 1"),
        (["--bound=outage.stride=0:99"], "needs 100 whole stride"),
        (["--bound=network.sensor.loss=0:5"], "probability"),
        (["--bound=safety.enabled=0:1"], "not a number"),
        (["--bound=seed=0:9", "--set=seed=1"], "both set and bounded"),
        (["--set=duration_s=2"], "Lengthen the run"),
        (["--link=senser"], "Did you mean sensor"),
        (["--runs=2"], "at least 5"),
        (["--out=mine.toml"], "already exists"),
    ],
)
def test_bad_input_is_refused_before_any_run(landscape, tmp_path, arguments, message):
    landscape(lambda _: pytest.fail("it ran"))
    (tmp_path / "mine.toml").touch()
    done = cli(*arguments)
    assert done.exit_code == 2
    assert message in done.stderr
