import numpy as np
import pytest
from pytest import approx

from exobench.errors import InputError
from exobench.predictors.ppca_mhe.gait_model import GaitModel, fourier_basis
from exobench.study.strides import PHASES, Cut, Stride
from exobench.study.training.bundled_gait import leave_out
from exobench.study.training.ppca import fit_ppca, train_gait_model

TURN = 2 * np.pi * PHASES


def covariance(fit):
    return fit.modes.T @ fit.modes + fit.noise * np.eye(len(fit.mean))


def walker(name, swings):
    """The hip swings by `swing`, and toe off comes later in proportion."""
    strides = [
        Stride(
            np.column_stack([swing * np.cos(TURN), 0.5 + 0.4 * np.sin(2 * TURN), TURN * np.nan]),
            np.array([np.nan, np.nan, 0.5 + swing / 3]),
        )
        for swing in swings
    ]
    return Cut(name, name, strides, {}, "events")


def test_weights_act_as_repeated_rows_in_scikit_learn():
    from sklearn.decomposition import PCA

    random = np.random.default_rng(0)
    rows = random.normal(size=(40, 8)) @ random.normal(size=(8, 8))
    repeats = random.integers(1, 4, 40)
    ours, theirs = fit_ppca(rows, repeats, 3), PCA(3).fit(np.repeat(rows, repeats, axis=0))
    assert ours.mean == approx(theirs.mean_)
    assert covariance(ours) == approx(theirs.get_covariance() * (1 - 1 / repeats.sum()))


def test_low_rank_truth_is_found_when_the_missing_values_are_the_large_ones():
    random = np.random.default_rng(1)
    modes = random.normal(size=(2, 10))
    rows = 3 + random.normal(size=(4000, 2)) @ modes + 0.1 * random.normal(size=(4000, 10))
    rows[rows[:, 0] > 3, 7:] = np.nan
    fit = fit_ppca(rows, np.ones(4000), 2)
    assert fit.mean == approx(3, abs=0.1)
    assert fit.modes.T @ fit.modes == approx(modes.T @ modes, rel=0.1, abs=0.1)
    assert fit.noise == approx(0.01, rel=0.1)


def test_a_mode_ties_toe_off_to_the_shape_and_the_left_leg_follows_by_half_a_stride():
    swings = np.linspace(0.3, 0.5, 9)
    model = train_gait_model([walker("a", swings)], modes=1, stance_change=0)
    assert model.joints == ("hip_r", "knee_r", "hip_l", "knee_l")
    assert model.events == ("ic_r", "to_r", "ic_l", "to_l")
    curves = model.mean @ fourier_basis(PHASES, model.harmonics).T
    assert curves[2] == approx(0.4 * np.cos(TURN - np.pi))
    assert curves[3] == approx(0.5 + 0.4 * np.sin(2 * TURN))
    assert model.event_mean == approx([0, 0.5 + 0.4 / 3, 0.5, 0.4 / 3])
    assert np.linalg.norm(model.modes[:, 0, 1]) == approx(swings.std())
    assert model.event_modes[:, 1] == approx(model.modes[:, 0, 1] / 3)
    # A later left contact delays the left hip, −0.4 cos 2πs, by as much.
    assert model.modes[:, 2, 2] == approx(-0.4 * 2 * np.pi * model.event_modes[:, 2], abs=1e-9)


def test_a_long_recording_does_not_outweigh_another_person():
    people = [walker("long", [0.3] * 200), walker("short", [0.5] * 10)]
    assert train_gait_model(people).mean[0, 1] == approx(0.4, abs=0.01)


def test_one_speed_still_gives_a_mode_for_the_length_of_stance():
    model = train_gait_model([walker("a", [0.3] * 9)], stance_change=0.03)
    spread = np.linalg.norm(model.event_modes[:, model.events.index("to_r")])
    assert spread == approx(np.std([-0.03, 0, 0.03]), rel=0.01)


def test_too_few_strides_are_refused_with_the_causes():
    with pytest.raises(InputError, match=r"there are 2 .*7 standing"):
        train_gait_model([walker("a", [0.3, 0.4])._replace(left_out={"standing": 7})])


def test_the_bundled_model_is_what_its_script_fits(shared):
    fitted, bundled = leave_out(None, shared), GaitModel.bundled()
    assert fitted.trained_on == bundled.trained_on
    for name in ("mean", "modes", "residual", "event_mean", "event_modes"):
        assert getattr(fitted, name) == approx(getattr(bundled, name), abs=1e-6)


def test_a_person_is_left_out_with_their_population_curve(shared):
    everyone, rest = (
        {each["name"] for each in leave_out(person, shared).trained_on["recordings"]}
        for person in (None, "fukuchi19")
    )
    assert everyone - rest == {"fukuchi19", "fukuchi19_slow"}
    assert not any(name.startswith(("stanford", "darmstadt")) for name in everyone)
