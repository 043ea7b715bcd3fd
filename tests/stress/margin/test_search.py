from hypothesis import given
from hypothesis import strategies as st

from exobench.stress.margin.search import first_unstable, first_unstable_near


@given(st.integers(0, 300))
def test_finds_any_boundary(boundary):
    expected = boundary if boundary <= 250 else None
    assert first_unstable(lambda count: count < boundary, 250) == expected


@given(st.integers(0, 300), st.integers(-1, 300))
def test_finds_any_boundary_from_any_guess(boundary, guess):
    expected = boundary if boundary <= 250 else None
    assert first_unstable_near(lambda count: count < boundary, 250, guess) == expected


def test_stability_at_longer_delays_does_not_hide_the_first_band():
    assert first_unstable(lambda count: not 20 <= count <= 32, 250) == 20


def test_a_suspect_reveals_a_band_between_the_rungs():
    assert first_unstable(lambda count: not 80 <= count <= 90, 250, [88]) == 80
