import numpy as np
import pytest
from pydantic import ValidationError
from pytest import approx

from exobench import load_scenario
from exobench.errors import InputError
from exobench.motion.human import HumanSettings, build_motion
from exobench.motion.person import Person
from exobench.motion.reading import read_recording

STEPS = [
    ("stand", 1), ("sit-down", 2), ("sit", 1), ("stand-up", 2), ("step-on", 4), ("walk", 2),
    ("turn", 3), ("stumble", 3), ("step-off", 3), ("stop", 2),
]  # fmt: skip
IMPAIRED = {"step_asymmetry": 0.1, "range_asymmetry": -0.2, "stiff_knee_r": 1, "drop_foot_l": 1}


def gait(steps=(("walk", 1),), variability=0, **impairment):
    protocol = [{"action": action, "duration_s": seconds} for action, seconds in steps]
    settings = HumanSettings(
        protocol=protocol, stride_variability=variability, impairment=impairment
    )
    return build_motion(settings, np.random.default_rng(0))


def degrees(motion, times):
    return np.degrees(motion.kinematics(np.asarray(times, float))[0])


def when(motion, name, start=0, stop=10):
    return np.array([event.time for event in motion.events(start, stop) if event.name == name])


@pytest.mark.parametrize("impairment", [{}, IMPAIRED])
def test_derivatives_and_events_hold_through_every_manoeuvre(impairment):
    motion = gait(STEPS, 0.04, **impairment)
    times, step = np.arange(1, 24000) / 1000, 1e-6
    before, now, after = (np.array(motion.kinematics(times + h)) for h in (-step, 0, step))
    difference = (after - before) / (2 * step)
    assert np.abs(difference[0] - now[1]).max() < 1e-5
    assert np.abs(difference[1] - now[2]).max() < 0.05
    # A jump between two samples would break these integrals.
    gained = np.diff(now[:2], axis=1) - (now[1:, 1:] + now[1:, :-1]) / 2000
    assert np.abs(gained).max() < 2e-3
    switches = motion.channel_values(times)[:, :2]
    edges = np.diff(switches, axis=0)
    assert switches.any(axis=1).all()
    assert motion.events(0, 24) == [
        (approx(times[row], abs=0.0011), f"{'ic' if edges[row, leg] > 0 else 'to'}_{'rl'[leg]}")
        for row, leg in np.argwhere(edges)
    ]


def test_sitting_keeps_both_feet_flat_and_the_belt_follows_the_protocol():
    motion, times = gait(STEPS), np.arange(0, 6, 0.01)
    assert degrees(motion, times)[:, :3] @ (1, -1, 1) == approx(0, abs=1e-9)
    assert degrees(motion, [3.5, 6])[:, 1] == approx([90, 0])
    assert motion.events(0, 6) == []
    belt = motion.channel_values(np.array([3, 11, 22, 30.0]))[:, 2]
    assert belt == approx([0, 1.2, 0.6, 0])


def test_a_stumble_lifts_the_foot_lands_late_and_is_made_up():
    steady, tripped = gait(), gait([("walk", 2), ("stumble", 3)])
    late = when(tripped, "ic_r") - when(steady, "ic_r")
    assert 0.05 < late.max() < 0.12
    assert np.count_nonzero(late > 1e-6) == 1
    times = np.arange(2, 5, 0.01)
    higher = degrees(tripped, times).max(axis=0) - degrees(steady, times).max(axis=0)
    assert higher[1] > 5 > abs(higher[4])
    assert degrees(tripped, times + 3) == approx(degrees(steady, times + 3))


def test_the_inner_leg_of_a_turn_takes_shorter_steps():
    hips = np.ptp(degrees(gait([("turn", 6)]), np.arange(2.4, 3.6, 0.01))[:, [0, 3]], axis=0)
    assert hips[0] < 0.75 * hips[1]


def test_a_turn_around_shortens_the_steps_of_both_legs():
    times = np.arange(2.4, 3.6, 0.01)
    usual, turning = (np.ptp(degrees(gait([(a, 6)]), times), 0) for a in ("walk", "turn-around"))
    assert (turning < 0.6 * usual).all()


@pytest.mark.parametrize("wait", [1.0, 1.2, 1.4, 1.6, 1.8])
@pytest.mark.parametrize(("side", "knee"), [("right", 1), ("left", 4)])
def test_the_first_and_last_steps_are_whole_and_their_events_match(wait, side, knee):
    protocol = [
        {"action": "stand", "duration_s": wait},
        {"action": "start", "duration_s": 0.8, "side": side},
        {"action": "walk", "duration_s": wait},
        {"action": "halt", "duration_s": 1.5},
    ]
    settings = HumanSettings(protocol=protocol, stride_variability=0.05)
    motion, times = build_motion(settings, np.random.default_rng(1)), np.arange(0, 8, 0.005)
    angles, events = degrees(motion, times), motion.events(0, 8)
    assert [event.name for event in events[:2]] == [f"to_{side[0]}", f"ic_{side[0]}"]
    assert angles[times < events[1].time, knee].max() > 40
    last = 1 if events[-1].name == "ic_r" else 4
    assert angles[times > events[-2].time, last].max() > 45
    assert np.abs(angles[times >= events[-1].time]).max() < 4
    standing = motion.channel_values(times)[:, :2] == 1
    assert angles[:, [1, 4]][standing].max() < 48


@pytest.mark.parametrize(("action", "landing"), [("stairs-up", 55), ("stairs-down", 5)])
def test_stairs_bend_the_knee_further_and_leave_the_walk_as_it_was(action, landing):
    motion = gait([("walk", 2), (action, 5)])
    assert 85 < degrees(motion, np.arange(3, 6, 0.01))[:, 1].max() < 100
    assert landing < degrees(motion, when(motion, "ic_l", 3, 6))[0, 4] < landing + 15
    level = np.r_[0:2:0.01, 7:9:0.01]
    assert degrees(motion, level) == approx(degrees(gait(), level))


@pytest.mark.parametrize("way", ["up", "down"])
def test_the_standing_knee_on_stairs_resembles_measured_curves(shared, way):
    """Their swing ends in the pose of level ground, so it is not that of a flight of stairs."""
    file = shared / "data/population/bovi2011_curves.csv"
    table = np.genfromtxt(file, delimiter=",", names=True, dtype=None, encoding="utf-8")
    rows = table[(table["group"] == "adult") & (table["task"] == f"stairs {way}")]
    rows = rows[rows["percent"] <= 62]
    motion = gait([(f"stairs-{way}", 10)])
    ours = degrees(motion, np.interp(rows["percent"], [0, 100], when(motion, "ic_r", 2)[:2]))
    assert np.sqrt(np.mean((ours[:, 1] - rows["knee"]) ** 2)) < 8


def test_asymmetries_are_the_indices_asked_for():
    motion = gait(step_asymmetry=0.1, range_asymmetry=-0.2)
    first, second = when(motion, "ic_r", 0.1)[:2]
    left = when(motion, "ic_l", first)[0] - first
    assert (2 * left - (second - first)) / (second - first) == approx(0.1)
    right, left = np.ptp(degrees(motion, np.arange(0, 3, 0.002))[:, [0, 3]], axis=0)
    assert (left - right) / (left + right) == approx(-0.2, abs=1e-3)


def test_stiff_knee_and_drop_foot_change_their_own_joint_in_swing():
    times = np.arange(0, 3, 0.005)
    healthy, motion = degrees(gait(), times), gait(stiff_knee_r=1, drop_foot_l=1)
    impaired = degrees(motion, times)
    assert impaired[:, [0, 2, 3, 4]] == approx(healthy[:, [0, 2, 3, 4]])
    assert impaired[:, 1].max() < 30 < 55 < healthy[:, 1].max()
    drop = (healthy - impaired)[:, 5]
    assert drop.max() == approx(20 * Person(0, 1.75).amplitude(1.2)[5], abs=0.1)
    assert motion.channel_values(times)[drop.argmax(), 1] == 0


@pytest.mark.parametrize(
    ("steps", "message"),
    [
        ([("walk", 2), ("sit-down", 2)], "put stop before"),
        ([("sit-down", 2), ("walk", 2)], "put stand-up before"),
        ([("stand-up", 2)], "put sit-down before"),
        ([("turn", 0.6)], "at least 1 s"),
        ([("walk", 1), ("stairs-up", 1.5)], "at least 2 s"),
        ([("stand", 1), ("stairs-down", 3)], "put start before"),
        ([("halt", 2)], "put walk before"),
        ([("stand", 1), ("step-on", 1)], "segment 2 ends before its steps"),
    ],
)
def test_impossible_manoeuvres_are_refused(steps, message):
    with pytest.raises((ValidationError, InputError), match=message):
        gait(steps)


def test_duan_marks_the_irregularities_that_the_paper_lists():
    scenario = load_scenario("duan")
    assert sum(segment.duration_s for segment in scenario.human.protocol) == 208.5
    segments = build_motion(scenario.human, np.random.default_rng(0)).segments
    assert [s.stop for s in segments] == [s.start for s in segments[1:]] + [np.inf]
    assert [s.label for s in segments if s.irregular] == [
        "5 stand-sits", "stand to walk", "2 left turns", "2 left turns", "onto the treadmill",
        "to 1 km/h", "to 2 km/h", "to 3 km/h", "off the treadmill", "sitting down",
    ]  # fmt: skip


def test_a_recording_takes_segments_from_the_file_beside_it(tmp_path):
    table, beside = tmp_path / "a.csv", tmp_path / "a.segments.csv"
    table.write_text("time,hip_r\n" + "".join(f"{10 + k / 10},{k}\n" for k in range(31)))
    assert read_recording(table).segments == ()
    beside.write_text("Time;Label;Irregular\n9;Walk;no\n11;;\n12,5;Turn, left;TRUE\n20;late;0\n")
    assert read_recording(table).segments == ((0, 1, "Walk", False), (2.5, 3, "Turn, left", True))
    beside.write_text("time,label,irregular\n10,walk,maybe\n")
    with pytest.raises(InputError, match="line 2: irregular is 'maybe'"):
        read_recording(table)
