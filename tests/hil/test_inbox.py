from exobench.devices.wire import Arrival, Notice
from exobench.hil.inbox import Inbox


def test_a_flood_is_rationed_and_dropped_aloud_while_other_ports_go_on():
    inbox, taken = Inbox(2, 0.002), []
    for now in range(0, 10**9, 2_000_000):
        inbox.add([Arrival(now, 0, bytes(400))] * 20 + [Arrival(now, 1, b"good")])
        share = list(inbox.due(now))
        assert len(share) <= 5 and Arrival(now, 1, b"good") in share
        assert all(now - arrival.time_ns < 260_000_000 for arrival in share)
        taken += share
    assert any(isinstance(content, Notice) for _, _, content in taken)


def test_a_burst_loses_nothing_and_nothing_comes_early():
    inbox, burst = Inbox(1, 0.002), [Arrival(5, 0, bytes([k]) * 60) for k in range(100)]
    inbox.add(burst)
    assert not list(inbox.due(4))
    assert [arrival for tick in range(1, 20) for arrival in inbox.due(tick * 2_000_000)] == burst
