from pathlib import Path
from runpy import run_path
from types import SimpleNamespace

import numpy as np
import pytest
from pytest import approx

from exobench import JOINTS, PredictorSetup, Sample
from exobench.predictors.synergy import Synergy, population
from exobench.predictors.synergy.kernel import BUNDLED_VARIED, Kernel
from exobench.predictors.synergy.network import (
    BUNDLED_NETWORK,
    KNOTS,
    UNITS,
    PopulationNetwork,
    network_outputs,
)
from exobench.study.series import generated_series
from exobench.study.training import synergy_network
from exobench.study.training.synergy_examples import motion_examples, person_examples
from exobench.study.training.synergy_network import fit_population
from exobench.study.training.varied_motion import RecordedPerson

BENCHMARKS = Path(__file__).parents[3] / "benchmarks"
KERNEL = Kernel.load(BUNDLED_VARIED)


@pytest.fixture(scope="module")
def walk():
    return generated_series("walk", duration_s=6)


def test_training_shows_the_network_what_the_predictor_does(walk, monkeypatch):
    shown = []

    def spy(layers, inputs):
        shown.append(inputs)
        return network_outputs(layers, inputs)

    monkeypatch.setattr(population, "network_outputs", spy)
    predictor = Synergy(PredictorSetup(JOINTS, JOINTS, 0.02), Synergy.Settings(population=True))
    for time, angles in zip(walk.elapsed, walk.angles, strict=True):
        predictor.observe(Sample(time, dict(zip(JOINTS, angles, strict=True))))
    no_gyros = np.full_like(walk.angles, np.nan)
    examples = motion_examples(walk.angles, walk.angles, no_gyros, np.ones(6, bool), KERNEL)
    assert examples.inputs == approx(np.concatenate(shown[:-5:2]), abs=0.01)
    left_leg = walk.angles[100 + KNOTS, 3:] - walk.angles[100, 3:]
    assert examples.changes[101] * UNITS == approx(left_leg, abs=1e-3)


def test_a_short_fit_beats_the_neighbours_on_new_variations(walk, unavailable):
    try:
        import optax  # noqa: F401
    except ImportError:
        unavailable("the extra fit is not installed")
    person = RecordedPerson([walk])
    random = np.random.default_rng(0)
    network = fit_population({"walk": person_examples(person, KERNEL, 6000, random)}, rounds=2)
    inputs, neighbours, changes = (
        each.astype(float) for each in person_examples(person, KERNEL, 2000, random)
    )
    gain, offset, _ = network_outputs(network.layers, inputs)
    ours = gain * neighbours + offset
    assert np.nanmean((ours - changes) ** 2) < 0.8 * np.nanmean((neighbours - changes) ** 2)


def test_the_benchmark_scores_nobody_with_a_network_that_knows_them(shared, tmp_path, monkeypatch):
    def fit(examples):
        return SimpleNamespace(save=lambda path: path.write_text("\n".join(examples)))

    names = PopulationNetwork.load(BUNDLED_NETWORK).trained_on["people"]
    monkeypatch.setattr(synergy_network, "fitted_people", lambda data: dict.fromkeys(names))
    monkeypatch.setattr(synergy_network, "examples_by_person", lambda people, kernel: people)
    monkeypatch.setattr(synergy_network, "fit_population", fit)
    monkeypatch.syspath_prepend(BENCHMARKS)
    networks = run_path(str(BENCHMARKS / "synergy.py"))["fold_networks"](shared / "data", tmp_path)
    assert set(networks) == set(names)
    for person, path in networks.items():
        known = path.read_text().splitlines()
        assert person not in known
        assert len(known) == pytest.approx(len(names) * 2 / 3, abs=1)
