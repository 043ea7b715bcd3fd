from exobench.sim.clock import SECOND, Clock, Phase


def test_one_instant_runs_in_phase_order_and_odd_rates_do_not_drift():
    clock, calls = Clock(), []
    for phase, rate in [(Phase.TICK, 1000), (Phase.MEASURE, 120), (Phase.ARRIVE, 7)]:
        clock.every(rate, phase, lambda now, phase=phase: calls.append((now, phase)))
    clock.run_until(10 * SECOND + 1)
    assert calls == sorted(calls)
    assert [now for now, _ in calls[-3:]] == [10 * SECOND] * 3
