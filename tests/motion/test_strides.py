import numpy as np
import pytest
from pytest import approx

from exobench.motion.reading import read_recording
from exobench.motion.recording import Recording
from exobench.motion.strides import find_strides
from exobench.signals import GaitEvent

TIMES = np.arange(0, 6, 0.01)
SWING = {"hip_r": 0.3 * np.cos(2 * np.pi * TIMES / 1.2)}


def test_without_events_a_stride_begins_at_peak_hip_extension():
    spans, landmark = find_strides(Recording(TIMES, SWING), "r", 4)
    assert np.array(spans) == approx(np.array([[0.6, 1.8], [1.8, 3.0]]), abs=0.003)
    assert landmark == "peak hip extension"


def test_events_come_first_and_a_missed_one_makes_no_stride():
    events = [GaitEvent(time, "ic_r") for time in (0, 1, 3, 4, 5)] + [GaitEvent(0.5, "ic_l")]
    strides = find_strides(Recording(TIMES, SWING, events), "r", 6)
    assert strides == ([(0, 1), (3, 4), (4, 5)], "initial contact")


def test_swaying_is_not_walking():
    assert find_strides(Recording(TIMES, {"hip_r": SWING["hip_r"] / 10}), "r", 6).spans == []


@pytest.mark.parametrize("name", ["fukuchi19_slow", "fukuchi42_slow"])
def test_the_hip_finds_each_recorded_stride_once(shared, name):
    motion = read_recording(shared / "data" / "gait" / f"{name}.csv")
    measured = find_strides(motion, "r", motion.duration).spans[1:-1]
    motion.events = lambda *_: []
    marks = np.array(find_strides(motion, "r", motion.duration).spans)[:, 0]
    assert len(measured) > 5
    for start, stop in measured:
        [mark] = marks[(start <= marks) & (marks < stop)]
        # The hip is furthest back in late stance or around toe off.
        assert 0.4 < (mark - start) / (stop - start) < 0.75
