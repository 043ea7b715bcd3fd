from types import SimpleNamespace

import numpy as np
import pytest

from exobench.sim.clock import SECOND, Clock, Phase
from exobench.sim.links import Link, LinkSettings


@pytest.fixture
def stream():
    """Sends packets down a link. Times are in ms, and the log is checked against what arrived."""

    def send(count=10_000, hz=100, seed=1, **settings):
        clock, seen = Clock(), []
        rng = np.random.default_rng(seed)
        link = Link(
            clock,
            LinkSettings(**settings),
            rng,
            lambda n: seen.append((n, clock.now_ns, link.newest)),
        )
        numbers = iter(range(count))
        clock.every(hz, Phase.MEASURE, lambda now: link.send(now, next(numbers)))
        clock.run_until((count - 1) * SECOND // hz + 1)
        clock.run_out()
        sent, delay = np.reshape(link.log, (count, 2)).T
        order, times, newest = np.array(seen, int).reshape(-1, 3).T
        first = np.full(count, np.nan)
        np.fmin.at(first, order, times)
        np.testing.assert_array_equal(sent + delay, first)
        np.testing.assert_array_equal(newest, np.maximum.accumulate(order))
        return SimpleNamespace(
            sent=sent / 1e6, delay=delay / 1e6, lost=np.isnan(delay), order=order, times=times / 1e6
        )

    return send
