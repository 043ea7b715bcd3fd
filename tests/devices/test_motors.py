import math

import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx

from exobench.devices.motors import ClassicMotor, Ranges, V3Motor, decode_command
from exobench.devices.wire import Frame

RANGES = Ranges(12.5, 50, 18)
ENTER, LEAVE, ZERO = (f"FFFFFFFFFFFFFF{last}" for last in ("FC", "FD", "FE"))
PUSH, V3_PUSH, V3_NEUTRAL = "8A3C7AD199333954", "010666BD707FF7FF", "0000007FFF7FF7FF"


def classic():
    return ClassicMotor(1, RANGES, 0.1, lambda *_: None, 0)


def v3():
    return V3Motor(0x68, RANGES, 0.1, lambda *_: None, 189, 0.5)


def send(motor, *texts):
    address = (0x868, True) if isinstance(motor, V3Motor) else (1, False)
    return [motor.receive(Frame(address[0], bytes.fromhex(t), address[1])) for t in texts][-1]


@pytest.mark.parametrize(
    ("text", "is_v3", "expected"),
    [
        ("7FFF7FF0000007FF", False, (-0.00019, -0.01221, 0, 0, -0.00440)),
        (PUSH, False, (0.99966, -2.01465, 49.939, 1.0, 2.99341)),
        ("0000000000000000", False, (-12.5, -50, 0, 0, -18)),
        ("0006667FFF8F57FF", True, (-0.00019, 5.995, 0, 2, -0.0044)),
        (V3_PUSH, True, (6.000, -0.01221, 1.954, 2, -0.0044)),
    ],
)
def test_worked_examples(text, is_v3, expected):
    assert decode_command(bytes.fromhex(text), RANGES, v3=is_v3) == approx(expected, abs=5e-4)


def test_classic_answer_matches_the_worked_example():
    motor = classic()
    motor.sense(0, 1.0, -2.0)
    send(motor, ENTER, "7FFF7FF000000955")  # 3.002 N·m
    motor.drive()
    motor.sense(0, 1.0, -2.0)
    answer = send(motor, ENTER)
    assert answer.id == 0
    assert int.from_bytes(answer.data[:6]) == approx(0x018A3C7AD954, abs=1)


def test_v3_status_by_hand():
    motor = v3()
    motor.sense(0, math.pi / 2, -math.tau)  # 900 tenths of a degree; 60 rpm is 11340 erpm
    send(motor, "0000007FFF7FFFFF")
    assert motor.drive() == 18
    assert send(motor, V3_NEUTRAL) == Frame(0x2968, bytes.fromhex("0384FB920E101900"), True)
    assert motor.receive(Frame(0x568, bytes(8), True)).data[:2] == bytes(2)


def test_law_follows_the_state_between_frames_once_enabled():
    motor = classic()
    send(motor, PUSH)
    assert motor.drive() == 0
    send(motor, ENTER, PUSH)
    motor.sense(0.01, 0.9, 0.0)
    assert motor.drive() == approx(49.939 * 0.09966 - 2.01465 + 2.99341, abs=1e-3)
    motor.sense(0.02, 3.0, 0.0)
    assert motor.drive() == -18
    send(motor, LEAVE)
    assert motor.drive() == 0


def test_zeroing_is_answered_with_the_old_position():
    motor = classic()
    motor.sense(0, 1.0, 0.0)
    assert send(motor, ZERO).data[1:3].hex() == "8a3c"
    assert send(motor, ENTER).data[1:3].hex() == "7fff"


@pytest.mark.parametrize(
    ("make", "queued", "rearm"),
    [(classic, [ENTER, PUSH], [LEAVE, ENTER]), (v3, [V3_PUSH], [V3_NEUTRAL])],
)
def test_queued_commands_do_not_act_after_a_timeout(make, queued, rearm):
    motor = make()
    send(motor, *queued)
    motor.sense(0.1, 0, 0)
    assert motor.drive() > 1
    motor.sense(0.102, 0, 0)
    send(motor, *queued * 3)
    assert (motor.drive(), motor.timeouts, motor.ignored) == (0, 1, 3)
    send(motor, *rearm)
    assert abs(motor.drive()) < 0.01
    send(motor, queued[-1])
    assert motor.drive() > 1


@given(st.sampled_from([classic, v3]), st.lists(st.binary(max_size=8)), st.floats(-1e3, 1e3))
def test_any_frames_give_a_bounded_torque_and_never_a_command(make, frames, state):
    motor = make()
    motor.sense(0, state, state)
    for text in (ENTER, *(data.hex() for data in frames)):
        answer = send(motor, text)
        assert answer is None or not motor.listens_to(answer)
        assert abs(motor.drive()) <= 18


@pytest.mark.parametrize(
    ("make", "start", "push"),
    [
        (classic, [ENTER, "7FFF7FF0000007FF"], PUSH),
        (classic, [ENTER, "8000800000000800"], PUSH),
        (classic, [ENTER, PUSH, LEAVE, ENTER, "8000800000000800"], PUSH),
        (v3, [V3_NEUTRAL], V3_PUSH),
    ],
)
def test_the_timeout_counts_from_the_first_command_that_asks_for_torque(make, start, push):
    motor = make()
    send(motor, *start)
    motor.sense(0.5, 0, 0)
    send(motor, push)
    assert motor.drive() > 1 and motor.timeouts == 0
    motor.sense(0.602, 0, 0)
    assert (motor.drive(), motor.timeouts) == (0, 1)


def test_it_answers_as_a_captured_drive_does(shared):
    """An AK80-64 at room temperature, from Victor Ferman's CubeMars repository (2025)."""
    rows = (shared / "hil/captures/cubemars/mit_mode_frames.csv").read_text().splitlines()
    frames = [bytes.fromhex(row.split(",")[2].replace("0x", "")) for row in rows[1:]]
    enter, _, _, _, answer, command = frames[:6]
    motor = ClassicMotor(0x17, Ranges(12.5, 8, 144), 0.1, lambda *_: None, 0, temperature_c=26)
    motor.sense(0, (0x3A42 + 0.5) / 65535 * 25 - 12.5, 0)
    assert motor.receive(Frame(0x17, enter)).data == answer
    motor.receive(Frame(0x17, command))
    # The drive's next answer reports 0x847, which is 5.03 N·m, at a speed of 0x81C.
    motor.sense(0.01, 0, 0x81C / 4095 * 16 - 8)
    assert motor.drive() == approx(5.03, abs=0.7)
