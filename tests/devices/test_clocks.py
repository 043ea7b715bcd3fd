import numpy as np
import pytest

from exobench.devices.clocks import DeviceClock
from exobench.devices.wire import Reading

LATENCY = 0.002
STAMPS = {
    "clock": lambda t: Reading(clock=(t + 3) % 4.096),
    "counter": lambda t: Reading(counter=round(t * 100) % 256),
    "none": lambda t: Reading(),
}
each_stamp = pytest.mark.parametrize("stamp", STAMPS.values(), ids=STAMPS)


def errors(measured, arrivals, stamp):
    """Dated minus true time, beyond the latency that cannot be seen. NaN where withheld."""
    clock, dated = DeviceClock(100, 4.096, 256), []
    for arrival in np.unique(arrivals):
        dated += clock.times([stamp(t) for t in measured[arrivals == arrival]], arrival)
    dated = np.array(dated, dtype=float)
    assert not (dated > arrivals + 1e-9).any()
    assert (np.diff(dated[~np.isnan(dated)]) > 0).all()
    return dated - measured - LATENCY


@each_stamp
def test_usb_bursts_and_wraps_leave_times_even(stamp):
    measured = np.arange(1500) / 100
    arrivals = np.ceil((measured + LATENCY) / 0.016 - 1e-9) * 0.016
    assert np.abs(errors(measured, arrivals, stamp)[20:]).max() < 0.0005


@pytest.mark.parametrize("drift", [-3e-3, 1e-4, 3e-3])
def test_drift_is_followed(drift):
    measured = np.arange(4000) / 100
    arrivals = measured + LATENCY + np.random.default_rng(0).uniform(0, 0.008, 4000)
    found = errors(measured, arrivals, lambda t: STAMPS["clock"](t * (1 + drift)))
    assert np.abs(found[1500:]).max() < 0.001


@each_stamp
@pytest.mark.parametrize("spacing", [1e-5, 0.008])
def test_a_backlog_looks_old_however_fast_it_drains(stamp, spacing):
    measured = np.arange(2500) / 100
    arrivals = measured + LATENCY
    arrivals[300:] = np.maximum(arrivals[300:], 6 + spacing * np.arange(2200))
    assert np.abs(errors(measured, arrivals, stamp)[20:]).max() < 0.02


def test_a_queue_that_fills_up_is_not_taken_for_drift():
    measured = np.arange(2000) / 100
    assert errors(measured, measured * 1.1 + LATENCY, STAMPS["clock"])[-1] < 0.03


@each_stamp
@pytest.mark.parametrize("lost", [1, 100, 600])
def test_times_are_right_soon_after_a_loss_and_never_too_new(stamp, lost):
    measured = np.delete(np.arange(1200) / 100, slice(300, 300 + lost))
    found = errors(measured, measured + LATENCY, stamp)
    assert np.nanmax(found) < 0.0005
    assert np.abs(found[340:]).max() < 0.0005


@pytest.mark.parametrize("jump", [-2.5, 1.0])
def test_a_restarted_clock_is_taken_up(jump):
    measured = np.arange(600) / 100
    found = errors(measured, measured + LATENCY, lambda t: STAMPS["clock"](t + jump * (t > 3)))
    assert np.nanmax(np.abs(found)) < 0.0005
    assert not np.isnan(found[320:]).any()


@pytest.mark.parametrize("jump", [-0.009, -0.01, -0.025, -0.05, -0.08, -0.1, -0.12, 0.08])
@pytest.mark.parametrize("jitter", [0, 0.004])
def test_a_small_step_of_the_clock_is_taken_up(jump, jitter):
    measured = np.arange(600) / 100
    arrivals = measured + LATENCY + np.random.default_rng(0).uniform(0, jitter, 600)
    found = errors(measured, arrivals, lambda t: STAMPS["clock"](t + jump * (t > 3)))
    assert np.abs(found[325:]).max() < 0.001


def test_packets_that_are_sent_again_before_a_backlog_are_no_step():
    measured = np.concatenate([np.arange(300), np.arange(292, 600)]) / 100
    arrivals = measured + LATENCY
    arrivals[300:] = np.maximum(arrivals[300:], 3.3)
    assert np.nanmax(np.abs(errors(measured, arrivals, STAMPS["clock"]))) < 0.001


@pytest.mark.parametrize("loop", [1, 5])
def test_frames_that_come_round_again_are_withheld(loop):
    index = np.arange(600)
    measured = np.where(index < 300, index, 300 - loop + index % loop) / 100
    assert np.isnan(errors(measured, index / 100 + LATENCY, STAMPS["clock"])[300:]).all()
