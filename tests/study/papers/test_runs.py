"""Each paper's whole run, on motion for which its figures can be worked out another way."""

from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest
from pytest import approx
from scipy.signal import lfilter

from exobench.predictors.emg.models import StateSpaceModel
from exobench.predictors.gp_ssm import BUNDLED
from exobench.study.papers import convergence, duan, zeng, zha, zhang
from exobench.study.papers.findings import below
from exobench.study.papers.subject import Subject
from exobench.study.series import Series
from exobench.study.training.emg_trials import rig_trial

TIME = np.arange(611) / 50
NOISE = np.random.default_rng(0).normal(size=len(TIME))
SINE = np.sin(2 * np.pi * TIME)


@pytest.fixture
def subject(tmp_path):
    def write(**degrees):
        file = tmp_path / "made.csv"
        table = np.column_stack([TIME, *degrees.values()])
        np.savetxt(file, table, delimiter=",", header=",".join(("time", *degrees)), comments="")
        return Subject(file)

    return write


def rows(table):
    return {name: values for name, *values in table.rows}


def rms(values):
    return np.sqrt(np.mean(np.square(values)))


def takens_rmse(angle, steps, history=360, embedding=20, neighbours=5, start=500):
    """Duan's eq. 2 to 5 by brute force, from the row `start` on."""
    windows = np.lib.stride_tricks.sliding_window_view(angle, embedding)
    errors = []
    for now in range(start, len(angle) - steps):
        ends = np.arange(now - history, now - steps + 1)
        distances = np.linalg.norm(
            windows[ends - embedding + 1] - windows[now - embedding + 1], axis=1
        )
        best = distances.argsort()[:neighbours]
        errors.append(
            np.average(angle[ends[best] + steps], weights=1 / distances[best]) - angle[now + steps]
        )
    return rms(errors)


def test_duan_agrees_with_a_brute_force_search(subject, tmp_path):
    (tmp_path / "made.segments.csv").write_text("time,label,irregular\n0,walk,0\n11.49,odd,1\n")
    hip = 10 + 20 * SINE + 0.5 * NOISE
    found = duan.run(subject(hip_l=hip, hip_r=10 - 20 * SINE + NOISE[::-1]))
    errors, at_five, dead = map(rows, found.tables)
    assert errors["takens"] == approx([takens_rmse(hip, k) for k in (1, 2, 3, 5, 10, 15, 20)])
    assert len({round(each[3], 6) for each in errors.values()}) == 13
    assert at_five["takens"][1] == approx(100 - 100 * takens_rmse(hip, 5) / rms(hip[505:]))
    for plot in found.plots[:3]:
        expected = [takens_rmse(hip, 5, **{plot.x_label: value}) for value in plot.x]
        assert plot.panels["RMSE (°)"]["takens"] == approx(expected)
    assert at_five["takens"][4] == approx(takens_rmse(hip[:-1], 5, start=570))
    by_history = found.plots[0].panels["PR (%)"]
    assert found.claims[0].ours == below((n, pr[0], pr[2]) for n, pr in by_history.items()).ours
    whole_pr, irregular_pr = at_five["takens"][1::4]
    assert found.claims[10].ours.startswith(below([("takens", irregular_pr, whole_pr)]).ours)
    # A search needs a window of 0.4 s, and finds its match within a period more.
    assert 0.4 <= dead["takens"][0] <= 1.4
    assert dead["nhgo"][0] < 0.1
    (claim,) = (each for each in found.claims if each.source == "figure 16a")
    assert f"{dead['takens'][0] / 2:.4g}" in claim.ours
    assert len(found.claims) == 15


def least_squares(angle, now, order, forgetting):
    """The fit that the recursion must reach at row `now`, from hold and a gain of 1e5."""
    past = np.array([angle[row - order : row][::-1] for row in range(order, now + 1)])
    weights = forgetting ** np.arange(len(past))[::-1]
    prior = np.eye(order) * forgetting ** len(past) / 1e5
    weighted = past.T * weights
    return np.linalg.solve(weighted @ past + prior, weighted @ angle[order : now + 1] + prior[0])


def test_zhang_agrees_with_batch_least_squares(subject):
    knee = 30 + 20 * SINE + lfilter([0.5], [1, -0.8], NOISE)
    angle = np.radians(knee)
    found = zhang.run(subject(knee_l=knee))

    def rmse(order, forgetting):
        errors = []
        for now in range(500, len(angle) - 5):
            fit = least_squares(angle, now, order, forgetting)
            path = angle[: now + 1].tolist()
            for _ in range(5):
                path.append(fit @ path[: -order - 1 : -1])
            errors.append(path[-1] - angle[now + 5])
        return np.degrees(rms(errors))

    table = np.array([values for name, values in rows(found.tables[0]).items() if "ours" in name])
    expected = [rmse(10, forgetting) for forgetting in (0.993, 0.995, 0.997, 0.999, 1)]
    assert table[0] == approx([*expected, rms(knee[505:] - knee[500:-5])], rel=0.003)
    assert float(found.claims[6].ours.split("°")[0]) == approx(rmse(12, 0.995), rel=0.003)
    # Uniform delays of up to 2 and 4 steps leave hold about 1.4 and 2.2 steps further behind.
    assert table[1:, -1] / table[0, -1] == approx([1.28, 1.29, 1.45], abs=0.07)
    assert (table[1:, :-1] > table[0, :-1]).all()
    ends = [
        [line[-1] for panel in plot.panels.values() for line in panel.values()]
        for plot in found.plots[2:]
    ]
    for index, order, forgetting in ((0, 10, 1), (1, 10, 0.997), (3, 12, 0.995)):
        assert ends[index] == approx(least_squares(angle, 610, order, forgetting), abs=0.001)
    assert ends[2] != approx(ends[1], abs=0.01)
    assert len(found.claims) == 14


def test_zhang_walks_at_the_papers_speeds_and_keeps_its_rule_for_late_packets(monkeypatch):
    asked = []
    speeds = {}

    def series(self, scenario, *joints, real=Subject.series):
        made = real(self, scenario, *joints)
        speeds[made] = round(scenario.human.protocol[0].speed_m_s / 0.44704, 6)
        return made

    def held(name, settings, series, *others, real=zhang.measure):
        if name == "mrls":
            asked.append((speeds[series], settings["order"], settings["relearn"]))
        return real("hold", {}, series, *others)

    monkeypatch.setattr(Subject, "series", series)
    monkeypatch.setattr(zhang, "measure", held)
    zhang.run(Subject(None, 12))
    assert asked == [(1, 10, False)] * 20 + [(2, 12, False)]


def test_the_parameters_of_a_known_process_are_found():
    noise = np.random.default_rng(0).normal(0, 0.01, 3000)
    angle = lfilter([1], [1, -1.6, 0.8], noise)
    series = Series("", 50, np.arange(3000) / 50, {"knee_l": angle}, ("knee_l",), angle[:, None])
    assert convergence.parameter_path(series, 3, 1)[-1] == approx([1.6, -0.8, 0], abs=0.05)


def test_zha_tunes_on_the_start_and_follows_with_plain_computed_torque(subject, loops, monkeypatch):
    tunings = []

    def brief(*arguments, tune=zha.tune, **options):
        tunings.append(tune(*arguments, **options, particles=3, iterations=1))
        return tunings[-1]

    monkeypatch.setattr(zha, "tune", brief)
    hip = 10 + 15 * SINE + 0.02 * NOISE
    found = zha.run(subject(hip_r=hip, knee_r=30 + 20 * SINE + 0.04 * NOISE))
    (tuning,) = tunings
    start = found.plots[0].x[0]
    assert start == approx(0.6 * TIME[-1], abs=0.03)
    assert f"from 0.0 to {start:.1f} s, 200 ms ahead" in tuning.tuned_on
    predicted, followed = map(rows, found.tables)
    chosen = [tuning.values[key]["hip_r"] for key in ("embedding", "neighbours", "history")]
    assert predicted["hip, PSO-Takens: ours"][:3] == chosen
    assert predicted["hip, Takens: ours"][:3] == [80, 10, 300]
    for part in ("hip", "knee"):
        held_out = tuning.held_out["rmse_deg"][f"{part}_r"]
        ours = [predicted[f"{part}, {name}: ours"][-1] for name in ("Takens", "PSO-Takens")]
        assert ours == approx([held_out.untuned, held_out.tuned], rel=0.01)
    tables = [each.to_dict()["predictor"] for each in loops]
    assert [each["name"] for each in tables] == ["hold", "takens", "takens"]
    assert tables[1]["embedding"] == {"hip_r": 80, "knee_r": 80}
    assert tuning.values.items() <= tables[2].items()
    # Held samples are 210 ms old on average, and the reference blends with three lags of 40 ms.
    gain = np.exp(-2j * np.pi * 0.21) / (1 + 2j * np.pi * 0.04) ** 3
    for part, size in (("hip", 15), ("knee", 20)):
        error = followed[f"{part}, No prediction: ours"][-1]
        assert error == approx(size * abs(gain - 1) / np.sqrt(2), rel=0.02)
        assert followed[f"{part}, PSO-Takens: ours"][-1] < error / 10
    untuned, tuned = (
        [followed[f"{part}, {name}: ours"][0] for part in ("hip", "knee")]
        for name in ("Takens", "PSO-Takens")
    )
    assert found.claims[4].ours == below(zip(("hip", "knee"), untuned, tuned, strict=True)).ours
    assert [claim.verdict for claim in found.claims[3::6]] == [
        "holds",
        "cannot be tested on this data",
    ]


def test_zhas_standard_gait_has_no_noise_in_the_search_or_the_loop(monkeypatch):
    searched = []
    followed = []

    def tune(series, name, settings, **options):
        searched.append(rms(series.values["hip_r"] - series.angles[:, 0]) > 1e-9)
        return SimpleNamespace(values=settings)

    def follow(scenario, times):
        followed.append(scenario.imu.noise_deg > 0)
        return zha._Following(*np.ones((2, len(times), 2)))

    monkeypatch.setattr(zha, "tune", tune)
    monkeypatch.setattr(zha, "_follow", follow)
    zha.run(Subject(None, 12))
    assert searched == [True, False]
    assert followed == [True] * 3 + [False] * 3


@pytest.fixture
def trained(monkeypatch):
    """Zeng's run with stand-ins for the models, which are their training trials and inputs.

    A model's estimate is the truth of a 0.5 Hz sine, with errors that tell which model it is.
    """
    uses = []

    def estimated(model, tests):
        kind, training, emg, force = model
        uses.append((training, tests))
        error = 0.01 * (1 + 2 * (kind == "bpnn") + 4 * (not force) + 8 * (not emg))
        phases = (np.pi * test.times for test in tests)
        return [
            np.column_stack([np.sin(x) + error, np.pi * np.cos(x) + 10 * error]) for x in phases
        ]

    monkeypatch.setattr(zeng, "train_gp_ssm", lambda *given: ("gp-ssm", *given))
    monkeypatch.setattr(zeng, "train_bpnn", lambda *given: ("bpnn", *given))
    monkeypatch.setattr(zeng, "_estimated", estimated)
    return uses


def sine_trial(name, duration_s):
    times = np.arange(100 * duration_s + 1) / 100
    angle = np.sin(np.pi * times)
    values = {"knee_r": angle, "emg_rf": angle, "force": angle}
    return Series(name, 100, times, values, ("knee_r",), angle[:, None])


def test_zeng_scores_each_model_on_other_trials_of_the_same_bed(trained, monkeypatch):
    def trial(person, seed, duration_s, changes):
        return sine_trial((person, changes.get("plant.thigh_tilt_deg", 0), seed), duration_s)

    monkeypatch.setattr(zeng, "rig_trial", trial)
    ((_, found),) = zeng.run_together([], 12, None)
    names = [[each.name for each in (*training, *tests)] for training, tests in trained]
    assert all(len(set(each)) == 7 == len(each) for each in names)
    beds = [{name[:2] for name in each} for each in names]
    assert beds == [{(person, tilt)} for person in range(1, 7) for tilt in (0, 0, 0, 0, 30)]
    for table, size in ((found.tables[0], 0.01), (found.tables[2], 0.1)):
        errors = [float(row[1].split()[0]) for row in table.rows[:5]]
        assert errors == approx(size * np.array([1, 3, 5, 9, 1]), abs=size / 10)
    assert [claim.verdict for claim in found.claims] == ["holds"] * 7


def test_zeng_tests_a_recording_after_the_part_that_it_trains_on(trained, monkeypatch, tmp_path):
    monkeypatch.setattr(zeng, "read_trial", lambda file: sine_trial("", 20))
    zeng.run_together([tmp_path], None, None)
    assert {(a.times[0], a.times[-1], b.times[0], b.times[-1]) for (a,), (b,) in trained} == {
        (0, 12, 12.01, 20)
    }


def test_zengs_estimates_follow_the_rigs_angle_and_velocity_without_seeing_it(loops):
    trial = rig_trial(1, 5, 6)
    spoilt = replace(trial, values={**trial.values, "knee_r": trial.values["knee_r"] + 1})
    states, others = zeng._estimated(StateSpaceModel.load(BUNDLED), [trial, spoilt])
    np.testing.assert_array_equal(states, others)
    assert rms(states[:, 0] - trial.angles[:, 0]) < 0.15
    velocity = np.gradient(trial.angles[:, 0], 0.01)
    assert rms(states[:, 1] - velocity) < 0.6 * rms(velocity)
    assert loops[0].controller.name == "transparent"
