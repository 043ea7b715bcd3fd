import json
import shutil
from pathlib import Path

import numpy as np
from pytest import approx

from exobench.motion.fit import fit
from exobench.motion.fit_variation import departures, fit_variation, variability
from exobench.motion.human import HumanSettings, build_motion
from exobench.motion.person import COEFFICIENTS, Person
from exobench.motion.variation import fitted_variation
from exobench.signals import JOINTS


def test_refit_reproduces_the_shipped_coefficients(shared):
    shipped, fitted = json.loads(COEFFICIENTS.read_text()), fit(shared / "data/population")
    assert fitted.keys() == shipped.keys()
    for key in shipped.keys() - {"credit"}:
        assert np.array(fitted[key]) == approx(np.array(shipped[key]), abs=2e-4)


def test_people_differ_as_much_as_the_population(shared):
    table = np.loadtxt(shared / "data/population/fukuchi_42_curves.csv", delimiter=",", skiprows=1)
    table[:, 3] -= table[:, 2]
    measured = table.reshape(42, 51, 6)[:, :, 3:].std(axis=0).mean(axis=0)
    people = [Person(number, 1.75).stride(np.linspace(0, 1, 51))[:, :3] for number in range(1, 300)]
    assert np.degrees(people).std(axis=0).mean(axis=0) == approx(measured, rel=0.2)


def test_the_shipped_variation_needs_only_the_recordings_that_may_be_fitted(shared, tmp_path):
    index = shutil.copy(shared / "data/people/index.csv", tmp_path)
    with Path(index).open(encoding="utf-8") as rows:
        for name in (row.split(",")[0] for row in rows if row.strip().endswith(",yes")):
            shutil.copy(shared / "data/people" / name, tmp_path)
    shipped, fitted = fitted_variation(), fit_variation(tmp_path)
    assert fitted.keys() == shipped.keys()
    for key in shipped.keys() - {"credit"}:
        assert np.array(fitted[key]) == approx(np.array(shipped[key]), abs=2e-4)


def test_the_variation_that_is_asked_for_is_the_one_that_is_measured():
    settings = HumanSettings(stride_variability=0.05, shape_variability_deg=3)
    times = np.arange(0, 300, 0.01)
    angles = np.degrees(build_motion(settings, np.random.default_rng(0)).kinematics(times)[0])
    walks = list(departures(times, dict(zip(JOINTS, angles.T, strict=True))))
    assert variability(walks) == approx((0.05, 3), rel=0.15)
