import json

import numpy as np
from pytest import approx

from exobench.motion.fit import fit
from exobench.motion.person import COEFFICIENTS, Person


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
