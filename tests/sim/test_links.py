import numpy as np
from pytest import approx

from exobench.sim.clock import SECOND, Clock, Phase
from exobench.sim.links import Link, LinkSettings


def deliveries(**settings):
    clock, seen = Clock(), {}
    link = Link(
        clock,
        LinkSettings(**settings),
        np.random.default_rng(1),
        lambda sent: seen.update({sent: ((clock.now - sent) / 1e6, link.newest)}),
    )
    clock.every(100, Phase.MEASURE, lambda now: now < 200 * SECOND and link.send(now, now))
    clock.run(until=201 * SECOND)
    return seen


def test_delay_jitter_and_loss_are_as_set():
    seen = deliveries(delay_ms=80, jitter_ms=10, loss=0.2)
    delays, newest = np.array(list(seen.values())).T
    assert len(seen) / 20_000 == approx(0.8, abs=0.01)
    assert (delays.mean(), delays.std()) == approx((80, 10), abs=0.25)
    assert list(seen) != sorted(seen)
    assert np.array_equal(newest, np.maximum.accumulate(list(seen)))


def test_loss_leaves_the_other_packets_delays_alone():
    whole, lossy = deliveries(jitter_ms=5), deliveries(jitter_ms=5, loss=0.5)
    assert all(whole[sent][0] == delay >= 0 for sent, (delay, _) in lossy.items())


def test_one_instant_runs_in_phase_order_and_odd_rates_do_not_drift():
    clock, calls = Clock(), []
    for phase, rate in [(Phase.TICK, 1000), (Phase.MEASURE, 120), (Phase.ARRIVE, 7)]:
        clock.every(rate, phase, lambda now, phase=phase: calls.append((now, phase)))
    clock.run(until=10 * SECOND + 1)
    assert calls == sorted(calls)
    assert [now for now, _ in calls[-3:]] == [10 * SECOND] * 3
