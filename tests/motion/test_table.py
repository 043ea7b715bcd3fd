import numpy as np
import pytest
from pytest import approx

from exobench.errors import InputError
from exobench.motion.table import read_table

HEADER = "time,knee_r,hip_r,grf_r\n"
ROWS = "2.0,10.5,-5,700\n2.1,20.5,-3,\n2.2,30.5,-1,650.5\n"
CLEAN = HEADER + ROWS


def read(tmp_path, text):
    (tmp_path / "walk.csv").write_text(text, encoding="utf-8")
    return read_table(tmp_path / "walk.csv")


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
        "Angles over time at one speed on the belt\n\n" + CLEAN,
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
        ("time,knee\n0,10\n0.1,20\n", "line 1: there is no joint"),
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
        (CLEAN.replace("10.5", ""), "line 2: knee_r is empty"),
        (CLEAN.replace("knee_r", "knee_r (mm)"), "knee_r is in 'mm'"),
        ("time,knee_r\n0,10\n10,20\n", "milliseconds"),
        ("time,knee_r\n0,0.1\n0.1,1.1\n", "radians"),
        ("time,knee_r\n0,2\n0.1,-60\n", "line 3: .*sign"),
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


def test_public_recordings_are_followed_closely(shared):
    paths = [path for path in (shared / "data/gait").glob("*.csv") if "events" not in path.name]
    assert len(paths) >= 12
    for path in paths:
        table = np.loadtxt(path, delimiter=",", skiprows=1)
        angle, velocity, _ = read_table(path).kinematics(table[:, 0] - table[0, 0])
        error = np.degrees(angle) - table[:, 1:7]
        assert np.sqrt(np.mean(error**2, axis=0)).max() < 0.16, path.name
        assert np.abs(velocity).max() < (12 if "moore" in path.name else 35), path.name
