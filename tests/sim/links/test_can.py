import math
from functools import partial

import numpy as np
import pytest
from pytest import approx

from exobench.sim.clock import SECOND, Clock, Phase
from exobench.sim.links.can import CanBus
from exobench.sim.links.settings import CanSettings


def responses(messages, offsets, seconds=0.1, **bus):
    """Response times in µs of (period in µs, bytes), by falling priority. A bit lasts 1 µs."""
    clock, times = Clock(), [[] for _ in messages]
    can = CanBus(clock, CanSettings(**{"background_load": 0} | bus), np.random.default_rng(0))

    def send(number, _):
        start, log = clock.now_ns, times[number]
        can.send(
            0x200 + number, messages[number][1], lambda: log.append((clock.now_ns - start) / 1000)
        )

    for number in reversed(range(len(messages))):
        rate = 1e6 / messages[number][0]
        clock.every(rate, Phase.TICK, partial(send, number), int(offsets[number] * 1000))
    clock.run_until(round(seconds * SECOND))
    clock.run_out()
    return times


def bound(messages, number):
    """Response-time analysis: the worst instance in the busy period."""

    def frame(size):
        return 34 + 8 * size + 13 + (34 + 8 * size - 1) // 4

    def settle(step, value):
        return value if step(value) == value else settle(step, step(value))

    def demand(group, window):
        return sum(math.ceil(window / period) * frame(size) for period, size in group)

    period, own = messages[number][0], frame(messages[number][1])
    blocking = max((frame(size) for _, size in messages[number + 1 :]), default=0)
    busy = settle(lambda t: blocking + demand(messages[: number + 1], t), own)
    return max(
        settle(lambda w, q=q: blocking + q * own + demand(messages[:number], w + 1), 0)
        + own
        - q * period
        for q in range(math.ceil(busy / period))
    )


MESSAGES = [(500, 8), (625, 2), (800, 8), (1000, 5), (1250, 1), (2000, 8)]


@pytest.mark.parametrize("seed", range(5))
def test_no_response_exceeds_the_textbook_bound(seed):
    offsets = np.random.default_rng(seed).integers(0, 500, len(MESSAGES))
    for number, times in enumerate(responses(MESSAGES, offsets)):
        assert max(times) <= bound(MESSAGES, number)


@pytest.mark.parametrize("number", range(len(MESSAGES)))
def test_the_critical_instant_reaches_the_bound(number):
    offsets = [0.001] * (len(MESSAGES) - 1) + [0.001 if number == len(MESSAGES) - 1 else 0]
    worst = max(responses(MESSAGES, offsets, 0.02)[number])
    assert worst == approx(bound(MESSAGES, number), abs=0.01)


def test_a_payload_is_split_into_frames_and_yields_only_between_them():
    urgent, long = responses([(10_000, 1), (10_000, 20)], [100, 0], 0.005)
    assert (urgent, long) == ([35 + 65], [135 + 65 + 135 + 95])
    assert responses([(10_000, 8)], [0], 0.005, bitrate_kbps=250) == [[540]]


def test_background_takes_its_share_of_the_bus_or_only_blocks_if_it_ranks_lower():
    alone = 300 * 135
    [[slowed]] = responses([(10**6, 300 * 8)], [0], 0.2, background_load=0.4)
    assert slowed == approx(alone / 0.6, rel=0.02)
    [times] = responses([(1000, 8)], [0], background_load=0.6, background_id=0x700)
    assert 135 <= min(times) < 250 < max(times) <= 270


def test_the_links_of_a_run_share_one_bus_in_the_order_of_their_identifiers(record):
    on_can = {f"network.{link}.preset": "can" for link in ("sensor", "feedback", "command")}
    result, _ = record(
        {"duration_s": 0.4, "network.sensor": {}, "network.can.background_load": 0} | on_can
    )
    delays = {name: link.delay_mean_ms for name, link in result.links.items()}
    assert delays == approx({"feedback": 0.27, "command": 0.54, "sensor": 0.81})
