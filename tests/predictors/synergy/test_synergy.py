import numpy as np
import pytest
from pytest import approx
from sklearn.gaussian_process.kernels import RBF

from exobench import JOINTS, InputError, PredictorSetup, Sample
from exobench.predictors.synergy import Synergy
from exobench.predictors.synergy.experts import _follow, _nearest
from exobench.predictors.synergy.features import WIDTH
from exobench.predictors.synergy.kernel import BUNDLED, Kernel, weigh
from exobench.predictors.synergy.window import AHEAD, ROWS
from exobench.study.scoring.forecasting import forecast_series
from exobench.study.series import read_series
from exobench.study.training.synergy_kernel import loss_and_slope


def gait(time):
    phase = 5.3 * np.asarray(time)[..., None] + np.array([0, 1, 2, np.pi, np.pi + 1, np.pi + 2])
    return 0.3 + 0.4 * np.sin(phase) + 0.15 * np.sin(2 * phase)


def walked(times, joints=JOINTS, period=0.02, motion=gait):
    predictor = Synergy(PredictorSetup(joints, joints, period))
    for time in times:
        angles = dict(zip(JOINTS, motion(time), strict=True))
        predictor.observe(Sample(time, {joint: angles[joint] for joint in joints}))
    return predictor


def test_the_weights_are_those_of_the_stated_gaussian_process():
    random, c = np.random.default_rng(0), Kernel.load(BUNDLED).constants
    z, u = random.normal(0, 0.2, (2, 30, WIDTH))
    z[-1] = u[-1] = 0
    legs, ages = random.integers(2, size=30).astype(float), random.uniform(10, 3000, 30)
    same = legs[:, None] == legs
    k = c[0] + c[1] * same + (c[2] + c[3] * same) * RBF()(z) + (1 + c[4] * same) * (u @ u.T)
    k += np.diag(c[5] + c[6] * (z**2).sum(axis=1) + c[7] * ages / 1000)
    expected = np.linalg.solve(k[:-1, :-1], k[-1, :-1])
    assert weigh(z, u, legs, ages, c) == approx([*expected, k[-1, -1] - expected @ k[-1, :-1]])


def test_the_fits_slope_is_that_of_its_loss():
    random = np.random.default_rng(0)
    lesson, queries = (
        (random.normal(size=(400, WIDTH)), random.normal(size=(400, 12))),
        np.arange(390, 400),
    )
    logs = np.log(np.concatenate(Kernel.load(BUNDLED)))

    def at(logs):
        return loss_and_slope(Kernel(*np.split(np.exp(logs), [WIDTH, 2 * WIDTH])), lesson, queries)

    for index in (0, 20, WIDTH + 7, *range(2 * WIDTH, len(logs))):
        nudge = 1e-5 * np.eye(len(logs))[index]
        numeric = (at(logs + nudge)[0] - at(logs - nudge)[0]) / 2e-5
        assert at(logs)[1][index] == approx(numeric, rel=1e-4, abs=1e-8)


@pytest.mark.parametrize("rate_hz", [25, 60, 200])
@pytest.mark.parametrize("joints", [JOINTS, ("knee_l",), ("hip_r", "knee_r", "knee_l")])
def test_any_rate_and_any_joints(rate_hz, joints):
    predictor = walked(np.arange(0, 7, 1 / rate_hz), joints, 1 / rate_hz)
    expected = gait(7.2)[[JOINTS.index(joint) for joint in joints]]
    assert predictor.forecast(7.2).angle == approx(expected, abs=0.02)


def test_it_bridges_an_outage_and_widens_its_band():
    times = np.arange(0, 10, 0.02)
    predictor = walked(times[times < 9])
    near, far = predictor.forecast(9.1), predictor.forecast(9.9)
    assert far.angle == approx(gait(9.9), abs=0.05)
    assert (far.spread > near.spread).all()
    resumed = walked(times[(times < 9) | (times > 9.85)])
    assert resumed.forecast(10.2).angle == approx(gait(10.2), abs=0.02)


def test_it_gives_way_when_the_wearer_freezes_in_mid_stride():
    predictor = walked(np.arange(0, 9, 0.02), motion=lambda time: gait(min(time, 8)))
    assert predictor.forecast(9.2).angle == approx(gait(8), abs=0.02)
    assert predictor.indicators()["neighbours_share"] < 0.5


@pytest.mark.parametrize("future", [5.5, 1e6])
def test_it_recovers_from_a_stamp_in_the_future(future):
    times = np.arange(0, 10, 0.02)
    predictor = walked([*times[:200], future, *times[200:]])
    assert predictor.forecast(10.2).angle == approx(gait(10.2), abs=0.02)


def test_a_damaged_kernel_is_refused(tmp_path):
    (tmp_path / "k.json").write_text('{"metric": [1], "slopes": [1], "constants": [1]}')
    with pytest.raises(InputError, match="damaged"):
        Synergy(PredictorSetup(JOINTS, JOINTS, 0.02), Synergy.Settings(kernel=tmp_path / "k.json"))


@pytest.mark.parametrize("name", ["darmstadt_fast", "stanford_disturbed_c"])
def test_on_people_outside_its_fit(shared, name):
    series = read_series(shared / f"data/gait/{name}.csv")
    made = {n: forecast_series(n, None, series, [0.2]) for n in ("synergy", "takens", "hold")}
    misses = {n: (each.angle[0] - series.ahead(0.2))[:-10] for n, each in made.items()}
    late, early = (
        {n: np.linalg.norm(e[rows], axis=0) for n, e in misses.items()}
        for rows in (slice(500, None), slice(250))
    )
    assert np.mean(late["synergy"] / late["takens"]) < 0.8
    assert (early["synergy"] < early["hold"]).all()
    assert (
        0.9
        < np.mean(abs(misses["synergy"][500:]) < 1.96 * made["synergy"].spread[0, 500:-10])
        < 0.99
    )


@pytest.mark.parametrize("rate_hz", [10, 20, 25])
def test_a_slow_sensor_is_learnt_from_and_its_band_is_tight(rate_hz):
    forecast = walked(np.arange(0, 20, 1 / rate_hz), period=1 / rate_hz).forecast(20.1)
    assert forecast.angle == approx(gait(20.1), abs=0.03)
    assert forecast.spread.max() < 0.06


def test_one_spike_is_passed_over():
    spiked = walked(np.arange(351) * 0.02, motion=lambda time: gait(time) + 0.6 * (time > 6.99))
    assert spiked.forecast(7.1).angle == approx(gait(7.1), abs=0.02)


@pytest.mark.parametrize("reach", [0.0, 5.0, 12.0, np.inf])
@pytest.mark.parametrize("moments", [20, 400])
@pytest.mark.parametrize("mirror", [True, False])
def test_the_neighbours_are_the_nearest_whatever_the_guessed_reach(reach, moments, mirror):
    rng = np.random.default_rng(0)
    scaled = rng.normal(size=(2 * moments, 66)) / np.arange(1, 67) ** 0.5
    queries = scaled[:2] + 0.1
    rows = np.arange(2 * moments) // 2
    heads = np.ascontiguousarray(scaled[:, :24], np.float32)
    found = _nearest(heads.T.copy(), heads, scaled, rows, queries, 3, mirror, np.full(2, reach))
    for leg, query in enumerate(queries):
        order = np.linalg.norm(scaled - query, axis=1).argsort()
        allowed = [place for place in order if place >= 6 and (mirror or place % 2 == leg)]
        assert found[leg].tolist() == allowed[:64]


def test_a_neighbours_future_is_followed_across_the_end_of_the_ring():
    past = np.random.default_rng(0).normal(0, 0.1, (ROWS + 300, 6))
    ring = np.asfortranarray(np.vstack([past[ROWS:], past[300:ROWS]]))
    rows = np.array([ROWS - 40, ROWS + 20])
    places = np.array([[0, 1], [0, 1]])
    weights = np.array([[0.7, 0.3, 0], [0.2, 0.8, 0]])
    right, left = (past[row : row + AHEAD + 1] - past[row] for row in rows)
    expected = np.hstack([a * right[:, :3] + b * left[:, 3:] for a, b, _ in weights])
    assert _follow(ring, len(past) - 1, rows, places, weights) == approx(expected)
