import numpy as np
from pytest import approx, mark

from exobench.devices.timing import measure
from exobench.devices.wire import Reading

SENT = np.arange(1000)


def stream(numbers, times, stamp="counter"):
    stamps = {
        "counter": lambda n: Reading(counter=int(n) % 256),
        "clock": lambda n: Reading(clock=(n / 100) % 6.5536),
        "arrivals": lambda _: Reading(),
    }
    return [(time, stamps[stamp](n)) for time, n in sorted(zip(times, numbers, strict=True))]


@mark.parametrize("stamp", ["counter", "clock", "arrivals"])
def test_loss_jitter_and_a_fast_clock(stamp):
    kept = SENT[SENT % 20 != 7]
    delay = 0.002 * (kept % 2)
    timing = measure(stream(kept, 5 + kept / 101 + delay, stamp), 6.5536, 256)
    assert (timing.counted_by, timing.loss, timing.burst_share) == (stamp, 0.05, 0)
    assert timing.rate_hz == approx(101)
    assert timing.jitter_ms == approx(1, abs=0.01)
    assert timing.delay_ms[kept] == approx(delay * 1000, abs=1e-6)


@mark.parametrize(("stamp", "loss"), [("counter", 0), ("arrivals", None)])
def test_a_usb_latency_timer_is_bursts_and_no_loss(stamp, loss):
    timing = measure(stream(SENT, -(-SENT * 10 // 16) * 0.016, stamp), None, 256)
    assert timing.loss == loss
    assert timing.rate_hz == approx(100)
    assert timing.burst_period_ms == approx(16)
    assert timing.burst_share == approx(1 - 10 / 16, abs=0.01)
    assert timing.delay_ms.max() == approx(14)


@mark.parametrize(("stamp", "end"), [("counter", 3.0), ("arrivals", 1.2)])
def test_a_stall_is_delay_and_no_loss(stamp, end):
    times = np.where((SENT >= 100) & (end > SENT / 100), end, SENT / 100)
    timing = measure(stream(SENT, times, stamp), None, 256)
    assert (timing.loss, timing.rate_hz) == approx((0, 100))
    assert timing.delay_ms.max() == approx((end - 1) * 1000)


def test_an_outage_longer_than_the_counter():
    kept = SENT[(SENT < 400) | (SENT >= 700)]
    assert measure(stream(kept, kept / 100), None, 256).loss == 0.3


def test_repeats_and_overtaking_are_no_loss():
    numbers = np.append(SENT, 500)
    times = numbers / 100 + 0.025 * (numbers == 300)
    timing = measure(stream(numbers, times), None, 256)
    assert (timing.loss, timing.delay_ms[300]) == approx((0, 25))


def test_a_restart_is_no_loss():
    readings = [(n / 100, Reading(counter=n + 20_000 * (n < 500))) for n in range(1000)]
    assert measure(readings, None, 65536).loss == 0


def test_a_coarse_clock_is_no_loss():
    timing = measure([(n / 400, Reading(clock=n * 5 // 2 / 1000)) for n in range(1000)])
    assert (timing.loss, timing.rate_hz) == approx((0, 400))


def test_too_few_readings_give_no_figures():
    assert measure(stream(SENT[:5], SENT[:5] / 100)) is None


def test_a_delay_that_is_caught_up_slowly_is_no_loss():
    times = SENT / 100 + np.tile([0] * 97 + [0.006, 0.003, 0], 10)
    timing = measure(stream(SENT, times, "arrivals"))
    assert (timing.loss, timing.rate_hz) == approx((0, 100))
