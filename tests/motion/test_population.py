import tomllib
from pathlib import Path
from runpy import run_path
from types import SimpleNamespace

import numpy as np
import pytest
import tomli_w
from pytest import approx

import exobench
from exobench import load_scenario
from exobench.errors import InputError
from exobench.motion.human import build_motion
from exobench.motion.population import generated_people, generated_person

STOPS_DEG = np.array([[-45, -15, -55] * 2, [120, 130, 45] * 2])


def motion_of(person, seed=0):
    return build_motion(load_scenario("walk", person).human, np.random.default_rng(seed))


def actions(people):
    return {entry["action"] for each in people.values() for entry in each["human.protocol"]}


def test_a_person_depends_on_the_seed_but_not_on_the_count():
    few, many = generated_people(3, 1), generated_people(12, 1)
    assert list(few) == ["generated-01", "generated-02", "generated-03"]
    assert all(few[name] == many[name] for name in few)
    assert few["generated-01"] != generated_person(1, 2)
    assert tomllib.loads(tomli_w.dumps(many)) == many


def test_thirty_people_do_everything_and_on_a_treadmill_only_what_it_allows():
    people = generated_people(30)
    level = {"stand", "start", "walk", "change-speed", "halt", "stumble"}
    others = {"turn", "turn-around", "stairs-up", "stairs-down", "sit-down", "sit", "stand-up"}
    assert actions(people) == level | others
    assert actions(generated_people(30, level_only=True)) == level
    assert (
        12 <= sum(each["human.protocol"][0]["action"] == "walk" for each in people.values()) <= 18
    )
    assert 5 <= sum(each["human.impairment.step_asymmetry"] != 0 for each in people.values()) <= 10


@pytest.mark.parametrize("duration", [0.05, 1, 3, 8, 30])
def test_what_they_do_fits_the_run_and_the_joint_stops(duration):
    for seed, person in enumerate(generated_people(20, 3, duration).values()):
        assert sum(entry["duration_s"] for entry in person["human.protocol"]) == approx(duration)
        angle, _, acceleration = motion_of(person, seed).kinematics(np.arange(0, duration, 0.02))
        assert ((STOPS_DEG[0] < np.degrees(angle)) & (np.degrees(angle) < STOPS_DEG[1])).all()
        assert np.abs(acceleration).max() < 500  # As in optical recordings of a walk.


@pytest.mark.parametrize("number", range(1, 7))
def test_derivatives_are_exact_and_events_match_the_contacts(number):
    motion = motion_of(generated_person(number, 0, 20))
    times, step = np.arange(1, 10000) / 500, 1e-6
    before, now, after = (np.array(motion.kinematics(times + h)) for h in (-step, 0, step))
    difference = (after - before) / (2 * step)
    assert np.abs(difference[0] - now[1]).max() < 1e-5
    assert np.abs(difference[1] - now[2]).max() < 0.05
    # A jump between two samples would break these integrals.
    gained = np.diff(now[:2], axis=1) - (now[1:, 1:] + now[1:, :-1]) / 1000
    assert np.abs(gained[0]).max() < 1e-4
    assert np.abs(gained[1]).max() < 0.02
    switches = motion.channel_values(times)[:, :2]
    edges = np.diff(switches, axis=0)
    assert switches.any(axis=1).all()
    assert motion.events(times[0], times[-1]) == [
        (approx(times[row], abs=0.0021), f"{'ic' if edges[row, leg] > 0 else 'to'}_{'rl'[leg]}")
        for row, leg in np.argwhere(edges)
    ]


def test_the_motion_does_not_depend_on_the_order_of_questions():
    person, times = generated_person(1, 0, 200), np.arange(0, 200, 0.37)
    backwards = motion_of(person)
    late = backwards.kinematics(times[400:])[0]
    assert np.array_equal(
        motion_of(person).kinematics(times[:9])[0], backwards.kinematics(times[:9])[0]
    )
    assert np.array_equal(motion_of(person).kinematics(times)[0][400:], late)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [((0,), "1 to 10000"), ((3, -1), "seed"), ((3, 0, 0), "above 0"), ((3, 0, np.nan), "above 0")],
)
def test_bad_arguments_are_named(arguments, message):
    with pytest.raises(InputError, match=message):
        generated_people(*arguments)


@pytest.mark.parametrize("scenario", ["walk", "treadmill"])
def test_init_writes_one_person_who_runs_alone(scenario, tmp_path):
    file = exobench.init(tmp_path / "seven.toml", scenario, person=7)
    seventh = generated_people(9, level_only=scenario == "treadmill")["generated-07"]
    assert load_scenario(file).human == load_scenario(scenario, seventh).human
    result = exobench.run(file, {"duration_s": 2}, out=tmp_path / "run", report=False)
    assert result.status == "complete"


def test_init_refuses_a_walker_for_the_knee_rig(tmp_path):
    with pytest.raises(InputError, match="On the knee rig"):
        exobench.init(tmp_path / "seated.toml", "knee-rig", person=1)


def test_they_are_as_hard_to_forecast_as_people_whom_they_were_not_fitted_to(shared):
    """On a part of the benchmark's people, for speed."""
    script = Path(__file__).parents[2] / "benchmarks/generated_people.py"
    benchmark = SimpleNamespace(**run_path(str(script)))
    real = benchmark.recorded(benchmark.listed(shared / "data", "no")[::2])
    ratios = benchmark.figures(benchmark.generated(0, 10)) / benchmark.figures(real)
    assert ratios[0] == approx([1, 1], abs=0.3)
