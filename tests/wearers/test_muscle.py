import math

import numpy as np
import pytest
from pytest import approx

from exobench.wearers.muscle import hill, semi_phenomenological


@pytest.mark.parametrize(("length", "active"), [(0.4, 0), (0.75, 0.75), (1, 1), (1.6, 0)])
def test_both_models_share_the_isometric_curve(length, active):
    assert hill(length, -3)[0] == semi_phenomenological(length, 0)[0] == approx(active)


def test_passive_forces():
    assert hill(1.5, 0)[1] == 1 and hill(1.4, 0)[1] == approx(1 / math.e)
    assert semi_phenomenological(0.8, 1)[1] == 0
    still = semi_phenomenological(1.2, 0)[1]
    assert semi_phenomenological(1.2, 1)[1] == approx(1.5 * still)


def test_shortening_follows_hills_hyperbola_less_the_drag():
    """(F + a)(v + b) = (1 + a) b, for a speed of shortening v."""
    for speed in (0.1, 1, 5):
        force = semi_phenomenological(1, -speed)[0] + 0.01 * speed
        assert (force + 0.25) * (speed + 2.5) == approx(1.25 * 2.5)
    forces = [semi_phenomenological(1, v)[0] for v in np.linspace(-30, 30, 601)]
    assert (np.diff(forces) >= 0).all() and forces[0] == 0 and forces[-1] == approx(1.5)
