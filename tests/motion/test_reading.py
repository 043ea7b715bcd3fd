import re

import numpy as np
import pytest
from pytest import approx

from exobench.errors import InputError
from exobench.motion.reading import ReadSettings, read_recording

HEADER = "time,knee_r,hip_r,grf_r\n"
ROWS = "2.0,10.5,-5,700\n2.1,20.5,-3,\n2.2,30.5,-1,650.5\n"
CLEAN = HEADER + ROWS


def read(tmp_path, text, **settings):
    (tmp_path / "walk.csv").write_text(text, encoding="utf-8")
    return read_recording(tmp_path / "walk.csv", ReadSettings(**settings))


@pytest.mark.parametrize(
    "text",
    [
        CLEAN,
        "\ufeff" + CLEAN.replace(",", ";").replace(".", ","),
        CLEAN.replace(",", "\t"),
        CLEAN.replace(",", " , ").upper(),
        CLEAN.replace("\n", ",,\n,,,\n\n"),
        CLEAN.replace("-", "−"),
        CLEAN.replace("20.5", '"20.5"').replace("knee_r", '"Knee R (°)"'),
        CLEAN.replace("20.5", "NaN"),
        HEADER + "s,r,r,r\n" + ROWS,
        CLEAN.replace("2.0,", "23:59:59.9,")
        .replace("2.1,", "00:00:00,")
        .replace("2.2,", "0:0:00.1,"),
        CLEAN.replace("\n2.", "\n2024-02-01 10:00:02."),
        CLEAN.replace("2.1,20.5,-3,\n", "2.1,20.5,-3,\n" * 2),
        HEADER + "".join(reversed(ROWS.splitlines(keepends=True))),
        HEADER + "1.9,,-7,0\n" + ROWS + "2.3,,,\n",
        HEADER + "0,-10.5,-5,700\n100,-20.5,-3,\n200,-30.5,-1,650.5\n",
        "Sampling rate: 10 Hz\n" + CLEAN.replace("time", "Frame").replace("\n2.", "\n2"),
        "Angles over time at one speed on the belt\n\n" + CLEAN,
        CLEAN + "\nMean,20,-3,675\nEnd of data\n",
        "who,task," + CLEAN.replace("\n2.", "\nAnn,walk,2."),
        HEADER + "".join(f'"{n}",{row}\n' for n, row in enumerate(ROWS.split(), 1)),
        ",RKneeAngles,RHipAngles,grf_r\nTime,X,X,\ns,in degrees,deg.,N\n" + ROWS,
        "Sampling rate: 0,01 kHz\n" + CLEAN.replace("time", "Frame").replace("\n2.", "\n2"),
        HEADER + "s,-,[deg],N\n# a remark\n" + ROWS,
        "time_ms,knee_r,hip_r,grf_r,note\n0,10.5,-5,700,go\n100,20.5,-3,,\n200,30.5,-1,650.5,\n",
    ],
)
def test_saved_forms_give_the_same_recording(tmp_path, text):
    recording = read(tmp_path, text)
    times = np.array([0, 0.1, 0.2])
    assert (recording.joints, recording.channels) == (("hip_r", "knee_r"), ("grf_r",))
    assert recording.duration == 0.2
    degrees = np.degrees(recording.kinematics(times)[0])
    assert degrees == approx(np.array([[-5, 10.5], [-3, 20.5], [-1, 30.5]]))
    assert recording.channel_values(times)[:, 0] == approx([700, np.nan, 650.5], nan_ok=True)


def test_stated_radians_are_converted(tmp_path):
    recording = read(tmp_path, "time,knee_r (rad)\n0,0.5\n0.1,0.7\n")
    assert recording.kinematics(np.array([0.05]))[0].item() == approx(0.6)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "no header"),
        (HEADER, "line 1: .*two rows"),
        ("time,elbow_r\n0,10\n0.1,20\n", "line 1: there are no joint angles.*time, elbow_r"),
        (CLEAN.replace("hip_r", "Knee_R"), "line 1: two columns"),
        (CLEAN.replace("20.5", "2O.5"), "line 3: knee_r is '2O.5'"),
        (CLEAN.replace("20.5", "1e999"), "line 3: knee_r is '1e999'"),
        (CLEAN.replace("20.5", "9999"), "line 3: .*no joint reaches"),
        (CLEAN.replace("650.5", '"1,650"'), "line 4: .*decimal mark"),
        (CLEAN.replace("650.5", "650,5"), "line 4: the row has 5 cells"),
        (CLEAN.replace("700", "1 700").replace("650", "1 650"), "line 2: grf_r is '1 700'"),
        (CLEAN.replace("2.0", "#DIV/0!"), "line 2: time is '#DIV/0!'"),
        (CLEAN + "2.3,4", "line 5: the row has 2 cells"),
        (CLEAN.replace("2.1", "2.0"), "line 3: .*must rise"),
        (CLEAN.replace("2.1", ""), "line 3: the row has no time"),
        (CLEAN.replace("2.2", "2.4"), "line 4: .*gap of 0.3 s"),
        (CLEAN.replace("2.2", "2.3").replace("20.5", ""), "line 4: knee_r has a gap"),
        (CLEAN.replace("knee_r", "knee_r (mm)"), "knee_r is in 'mm'"),
        ("time,knee_r\n0,10\n1,20\n", "frames, milliseconds.*rate_hz.*time_unit"),
        ("frame,knee_r\n0,10\n1,20\n", "does not state its rate.*rate_hz"),
        ("time,knee_r\n0,1.1\n0.1,1.2\n", "radians or degrees.*angle_unit"),
        ("time,r_knee_x,r_knee_y\n0,0.1,0.5\n0.1,0.9,0.5\n", "radians or metres"),
        ("time,RKneeAngleX,RKneeAngleZ\n0,5,5\n0.1,9,50\n", "x may not be flexion"),
        ("time,knee_r,hip_r\n0,5,0.1\n0.1,60,0.6\n", "hip_r .* alone were in radians"),
        ("time,knee_r\n0,-30\n0.1,30\n", "does not tell the sign.*sign.knee"),
        ("time,knee_r\n0,-17\n0.1,2\n", "does not tell the sign"),
        ("time,knee_r\n0,178\n0.1,120\n", "straight knee were 180"),
        ("time,ankle_r\n0,95\n0.1,80\n", "not humanly plausible.*offset_deg.ankle=-90"),
        ("time (s),knee_r\n0,5\n0.1,6\n2,7\n0,8\n", "line 5: .*another trial"),
        ("time,knee_r\n0,5\n1e-7,6\n", "limits"),
        ("time,knee_r\n0,1.1\n0.1,1.9\n", "radians or degrees"),
        ("side,time,knee\nL,0,5\nL,0.1,50\n", "speaks of the left.*columns.knee_l=3"),
        ("Ann's left leg, barefoot\n\ntime,knee\n0,5\n0.1,50\n", "speaks of the left"),
        ("time,moments.knee_r\n0,5\n0.1,50\n", "no joint angles"),
        ("percent,knee_r\n0,5\n50,60\n100,5\n", "stride_s"),
    ],
)
def test_bad_table_gets_one_message(tmp_path, text, message):
    with pytest.raises(InputError, match=rf"walk\.csv.*{message}"):
        read(tmp_path, text)


def test_events_beside_the_table_share_its_clock(tmp_path):
    events = tmp_path / "walk.events.csv"
    events.write_text("time,side,event\n2.15,L,to\n2.05,r,hs\n1.0,l,hs\n")
    assert read(tmp_path, CLEAN).events(-5, 1) == [(0.05, "ic_r"), (0.15, "to_l")]
    events.write_text("time,side,event\n2.05,r,jump\n")
    with pytest.raises(InputError, match=r"events\.csv, line 2"):
        read(tmp_path, CLEAN)


@pytest.mark.parametrize(
    ("stamps", "settings", "event", "wrong"),
    [
        (("10:00:02", "10:00:02.1", "10:00:02.2"), {}, "10:00:02.15", "36002.15"),
        ((2000, 2100, 2200), {}, "2.15", "2150"),
        ((2, 2, 2.2), {"rate_hz": 10}, "2.15", "0.15"),
        ((7, 8, 9), {"rate_hz": 10}, "0.15", "8"),
    ],
)
def test_events_on_another_clock_are_refused(tmp_path, stamps, settings, event, wrong):
    text, events = table("time,knee_r", stamps, (5, 20, 40)), tmp_path / "walk.events.csv"
    events.write_text(f"side,event,time\nr,hs,{event}\n")
    assert read(tmp_path, text, **settings).events(0, 1) == [(0.15, "ic_r")]
    events.write_text(f"side,event,time\nr,hs,{wrong}\n")
    with pytest.raises(InputError, match="no event within"):
        read(tmp_path, text, **settings)


def test_events_in_unmarked_milliseconds_are_refused(tmp_path):
    (tmp_path / "walk.events.csv").write_text("time,side,event\n0,r,hs\n50,l,to\n150,l,hs\n")
    with pytest.raises(InputError, match=r"time \(ms\)"):
        read(tmp_path, "time,knee_r\n0,5\n100,20\n200,40\n")


def test_missing_frames_under_the_name_time_are_a_gap(tmp_path):
    with pytest.raises(InputError, match=r"gap of 0\.5 s"):
        read(tmp_path, table("time,knee_r", (1, 2, 3, 53), (5, 6, 7, 40)), rate_hz=100)


@pytest.mark.parametrize(
    "header",
    [
        "time,Left.Knee",
        "time,trial.left.knee",
        "time,Knee.L..deg.",
        "time,Knee angle (L) [deg]",
        ",Left\ntime,Knee",
        "time,Knee\n,Left",
        "Header,LeftKneeAngles_Theia X",
    ],
)
def test_a_left_knee_stays_left(tmp_path, header):
    assert read(tmp_path, header + "\n0,5\n0.1,50\n").joints == ("knee_l",)


def test_a_joint_is_never_dropped_in_silence(tmp_path):
    text = "time,knee_r,RHipAngles (flex +)\n0,5,1\n0.1,50,9\n"
    assert "columns.hip_r=3" in read(tmp_path, text).origin.notes[0]
    with pytest.raises(InputError, match="needs a side"):
        read(tmp_path, text, columns={"hip": 3})


def test_a_knee_that_swings_both_ways(tmp_path):
    times = np.arange(190) / 100
    wave = -np.sin(7 * times)
    assert read(tmp_path, table("time,knee_r", times, 15 * wave - 0.1)).columns["knee_r"][1] < 0
    text = table("time,knee_r", times, 40 * wave)
    with pytest.raises(InputError, match="the offset as 0"):
        read(tmp_path, text, sign={"knee": 1})
    recording = read(tmp_path, text, sign={"knee": 1}, offset_deg={"knee": 0})
    assert np.degrees(recording.columns["knee_r"]) == approx(40 * wave)


def test_public_recordings_are_followed_closely(shared):
    paths = [path for path in (shared / "data/gait").glob("*.csv") if "events" not in path.name]
    assert len(paths) >= 12
    for path in paths:
        table = np.loadtxt(path, delimiter=",", skiprows=1)
        angle, velocity, _ = read_recording(path).kinematics(table[:, 0] - table[0, 0])
        error = np.degrees(angle) - table[:, 1:7]
        assert np.sqrt(np.mean(error**2, axis=0)).max() < 0.16, path.name
        assert np.abs(velocity).max() < (12 if "moore" in path.name else 35), path.name


@pytest.mark.parametrize(
    ("name", "sign"),
    [
        *((name, 1) for name in ("ankle_angle_r", "RAnkleAngles", "r_ankle_x", "Ankle R (deg)")),
        ("RightAnkleDorsiflexionAngle", 1),
        ("Right Ankle Dorsiflexion/Plantarflexion", 1),
        ("Right Ankle Plantar/Dorsiflexion", 1),
        ("Noraxon MyoMotion-Joints-Ankle RT-Dorsiflexion (deg)", 1),
        ("RAnklePlantarFlx", -1),
        ("RIGHTANKLEPLANTARFLEXIONANGLE", -1),
        ("Ann:RAnkleAngles X", 1),
        ("/jointset/ankle_r/ankle_angle_r/value", 1),
        ("ankle", 1),
    ],
)
def test_usual_names(tmp_path, name, sign):
    decoys = "RAnkleMoment,ankle_angle_r_u,RAbsAnkleAngle,Ankle R (deg/s),/a/ankle_angle_r/speed"
    recording = read(tmp_path, f"t,{decoys},{name}\n0,1,2,3,4,5,10\n0.1,1,2,3,4,5,20\n")
    assert recording.joints == ("ankle_r",)
    assert np.degrees(recording.columns["ankle_r"]) == approx([10 * sign, 20 * sign])


@pytest.mark.parametrize(
    ("text", "settings", "note"),
    [
        ("time,knee_r\n0,0.174533\n0.1,0.698132\n", {}, "radians"),
        ("time,knee_r\n0,170\n0.1,140\n", {"sign": {"knee": -1}, "offset_deg": {"knee": 180}}, ""),
        ("time,knee_r\n0,10\n1e5,40\n", {"time_unit": "us"}, ""),
        ("time,knee_r\n1.7e15,10\n1700000000100000,40\n", {}, "us since 1970"),
        ("time,knee_r\n0,10\n0,40\n", {"rate_hz": 10}, "10 Hz"),
        ("0;7;10\n0,1;7;40\n", {"columns": {"time": 1, "knee_r": 3}}, "degrees"),
        ("s,Knie re\n0,10\n0.1,40\n", {"columns": {"time": "s", "knee_r": "Knie re"}}, "degrees"),
        ("time,knee_r\n0.1,40\n0,10\n0.1,41\n", {"disorder": "sort"}, "1 with a repeated"),
        (
            "time (s),knee_r\n0,5\n0.05,6\n1,10\n1.1,40\n2,7\n",
            {"long_gaps": "cut"},
            "only 1 to 1.1 s",
        ),
        ("time (s),knee_r\n0,5\n1,10\n1.1,40\n2,7\n", {"start_s": 1, "stop_s": 1.5}, ""),
        ("time,knee_r\n0,10\n0.05,\n0.1,40\n", {}, "filled.*100 ms"),
    ],
)
def test_guesses_are_stated_and_can_be_overridden(tmp_path, text, settings, note):
    recording = read(tmp_path, text, **settings)
    assert recording.duration == approx(0.1, abs=1e-6)
    assert np.degrees(recording.columns["knee_r"][[0, -1]]) == approx([10, 40], abs=1e-3)
    notes = " ".join(recording.origin.notes)
    assert re.search(note, notes) if note else not notes


def stride(phase):
    """Hip and knee in degrees."""
    return 10 + 20 * np.cos(2 * np.pi * phase), 5 + 55 * np.exp(
        8 * (np.cos(2 * np.pi * (phase - 0.73)) - 1)
    )


def table(header, *columns):
    return header + "\n" + "\n".join(",".join(map(str, row)) for row in zip(*columns, strict=True))


def test_one_stride_of_one_leg_becomes_a_walk(tmp_path):
    percent = np.arange(101)
    text = table("Gait cycle (%),hip_r,knee_r", percent, *stride(percent / 100))
    recording = read(tmp_path, text, stride_s=1.2, repeat=5, other_leg="mirror", ankles="zero")
    assert recording.duration == approx(6)
    times = np.linspace(0.1, 5.9, 300)
    expected = np.column_stack(
        [*stride(times / 1.2), 0 * times, *stride(times / 1.2 - 0.5), 0 * times]
    )
    assert np.degrees(recording.kinematics(times)[0]) == approx(expected, abs=0.05)
    with pytest.raises(InputError, match="not one stride"):
        read(tmp_path, text, stride_s=1.2, repeat=5, stop_s=0.6)
    with pytest.raises(InputError, match="10000 times 2 s passes the limit of 14400 s"):
        read(tmp_path, text, stride_s=2, repeat=10_000)


def test_the_other_leg_of_a_walk_rests_on_the_past_alone(tmp_path):
    times = np.arange(600) / 100
    recording = read(
        tmp_path, table("time,hip_l,knee_l", times, *stride(times / 1.3)), other_leg="mirror"
    )
    assert recording.stamps[0] == approx(0.65)
    assert np.degrees(recording.columns["knee_r"]) == approx(stride(times[:-65] / 1.3)[1])


def test_a_reversed_hip_is_caught(tmp_path):
    times = np.arange(300) / 100
    hip, knee = stride(times)
    text = table("time,RHipAngles,RKneeAngles", times, -hip, knee)
    with pytest.raises(InputError, match=r"sign\.hip_r=-1"):
        read(tmp_path, text)
    assert np.degrees(read(tmp_path, text, sign={"hip": -1}).columns["hip_r"]) == approx(hip)
    assert (
        "against the knee"
        in read(tmp_path, table("time,hip_r,knee_r", times, -hip, knee)).origin.notes[0]
    )


def test_no_real_walker_is_doubted_and_each_is_when_reversed(shared, tmp_path):
    for path in (shared / "data/gait").glob("*[!s].csv"):
        columns = np.loadtxt(path, delimiter=",", skiprows=1)[:, :3]
        for sign in (1, -1):
            text = table("time,hip_r,knee_r", *(columns * [1, sign, 1]).T)
            assert ("against" in str(read(tmp_path, text).origin.notes)) == (sign < 0), path.name
