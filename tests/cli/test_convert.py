import numpy as np
import pytest
import typer
from typer.testing import CliRunner

from exobench.cli.convert import convert
from exobench.motion.reading import read_recording
from exobench.sensors.orientation.vertical import track
from exobench.sensors.orientation.xsens_export import read_export

app = typer.Typer()
app.command()(convert)


def run(*arguments):
    return CliRunner().invoke(app, list(map(str, arguments)))


def export(path, pitch, counters, separator="\t", rate="// Update Rate: 50.0Hz\n"):
    rows = [("PacketCounter", "Roll", "Pitch", "Yaw")]
    rows += [((65500 + c) % 65536, 0, pitch(c / 50), c) for c in counters]
    path.write_text(rate + "\n".join(separator.join(map(str, row)) for row in rows))
    return f"--imu={path.stem}={path}"


def swing(peak):
    return lambda t: peak * np.sin(np.pi * np.maximum(t - 2, 0) / 2) ** 2


@pytest.mark.parametrize(("orientation", "limit"), [("device", 2), ("host", 4)])
def test_landings_match_the_optical_reference(shared, tmp_path, orientation, limit):
    files = [f"--imu={s}={shared}/data/imu/fan_landing_{s}.txt" for s in ("thigh_l", "shank_l")]
    result = run(*files, "--orientation", orientation, tmp_path / "out.csv")
    assert "thigh against the vertical" in result.output
    table = np.genfromtxt(tmp_path / "out.csv", delimiter=",", names=True)
    optical = -np.loadtxt(shared / "data/formats/visual3d/fan_landing_knee_l.txt", skiprows=5)[:, 1]
    assert table["time"] == pytest.approx(np.arange(6671) / 100)
    assert np.sqrt(np.mean((table["knee_l"] - optical + optical[:500].mean()) ** 2)) < limit


def test_every_export_has_its_vertical_where_its_accelerometer_does(shared):
    paths = list((shared / "data/formats/xsens").glob("MT2022*"))
    assert len(paths) == 3
    for path in paths:
        readings = read_export(path).readings
        ups = track("thigh_r", list(enumerate(readings)), "device")[1]
        accel = np.mean([reading.accel for reading in readings], axis=0)
        assert ups.mean(axis=0) == pytest.approx(accel / 9.81, abs=0.025)


def test_files_are_aligned_by_counter_over_a_wrap_and_a_gap(tmp_path):
    thigh = export(tmp_path / "thigh_r.txt", swing(60), range(300), ";")
    shank = export(tmp_path / "shank_r.txt", swing(-30), [*range(40, 150), *range(160, 300)], ",")
    assert run(thigh, shank, tmp_path / "out.csv").exit_code == 0
    table = np.genfromtxt(tmp_path / "out.csv", delimiter=",", names=True)
    expected = swing(90)(np.arange(40, 300) / 50)
    expected[110:120] = np.nan
    assert table["knee_r"] == pytest.approx(expected, abs=0.05, nan_ok=True)


def test_bad_input_is_named_and_nothing_is_overwritten(tmp_path):
    thigh = export(tmp_path / "thigh_r.txt", swing(60), range(300), rate="")
    out = tmp_path / "out.csv"
    for arguments, message in [
        ((thigh, out), "Give --rate-hz"),
        ((thigh, "--rate-hz=50", "--orientation=host", out), "both gyro and accelerometer"),
        ((thigh, tmp_path / "thigh_r.txt"), "also an input"),
        ((out,), "Give FILE OUT.csv"),
    ]:
        result = run(*arguments)
        assert (result.exit_code, message in result.output) == (2, True)
    assert not out.exists()


def test_a_table_keeps_its_values_events_and_segments(tmp_path):
    (tmp_path / "a.csv").write_text("Time (ms);Knee R (rad);emg\n500;0;1\n510;0,01;\n520;0;3\n")
    (tmp_path / "a.events.csv").write_text("time,side,event\n0.51,r,hs\n")
    (tmp_path / "a.segments.csv").write_text("time,label,irregular\n0.51,trip,1\n")
    assert run(tmp_path / "a.csv", tmp_path / "b.csv").exit_code == 0
    assert (tmp_path / "b.csv").read_text().split("\n")[2] == "0.01,0.572958,"
    before, after = (read_recording(tmp_path / name) for name in ("a.csv", "b.csv"))
    assert (after.events(0, 1), after.segments) == (before.events(0, 1), before.segments)


def test_a_table_of_the_same_name_leaves_the_events_true(tmp_path):
    (tmp_path / "a.txt").write_text("time,knee_r\n0.5,5\n0.6,20\n0.7,40\n")
    (tmp_path / "a.events.csv").write_text(events := "time,side,event\n0.1,l,hs\n0.6,r,hs\n")
    assert run(tmp_path / "a.txt", tmp_path / "a.csv").exit_code == 0
    assert (tmp_path / "a.events.csv").read_text() == events
    assert read_recording(tmp_path / "a.csv").events(0, 1) == [(0.1, "ic_r")]


@pytest.mark.parametrize("name", ["b.events.csv", "b.segments.csv", "b.csv"])
def test_other_files_are_neither_adopted_nor_replaced(tmp_path, name):
    (tmp_path / "a.csv").write_text("time,knee_r\n0,5\n0.1,40\n")
    (tmp_path / name).write_text("Model Outputs")
    result = run(tmp_path / "a.csv", tmp_path / "b.csv")
    assert (result.exit_code, name in result.output) == (2, True)
    assert (tmp_path / name).read_text() == "Model Outputs"


def test_columns_that_were_passed_over_stay_so(tmp_path):
    (tmp_path / "a.csv").write_text("time,RKneeX,RKneeZ,RHipX\n0,1,5,9\n0.1,2,40,8\n")
    option = '--set=human.read.columns={knee_r="RKneeZ",hip_r=""}'
    assert run(tmp_path / "a.csv", tmp_path / "b.csv", option).exit_code == 0
    recording = read_recording(tmp_path / "b.csv")
    assert recording.joints == ("knee_r",)
    assert np.degrees(recording.columns["knee_r"]) == pytest.approx([5, 40])


@pytest.mark.parametrize("ending", ["", "_renamed"])
def test_the_shared_dot_exports(shared, tmp_path, ending):
    files = [f"--imu={s}_r={shared}/cases/dot_{s}{ending}.csv" for s in ("thigh", "shank")]
    result = run(*files, tmp_path / "out.csv", *["--rate-hz=60"] * bool(ending))
    assert "aligned by their clocks, which moves one by 2 samples" in result.output
    table = np.genfromtxt(tmp_path / "out.csv", delimiter=",", names=True)
    assert np.diff(table["time"]) == pytest.approx(1 / 60)
    assert table["knee_r"].max() == pytest.approx(59.8, abs=0.1)


def dot(path, peak, samples, clock_us=2**32 - 3_000_000, status="Synced"):
    """As the app writes it: its own counter, a first row of zeros, and a comma at each end."""
    head = f"sep=,\nDeviceTag:,3\nSyncStatus:,{status}\nOutputRate:,30Hz\n© Movella\n\n"
    lines = [
        "PacketCounter,SampleTimeFine,Euler_X,Euler_Y,Euler_Z,Acc_X,Acc_Y,Acc_Z,Gyr_X,Gyr_Y,Gyr_Z,"
    ]
    for row, k in enumerate(samples):
        pitch = swing(peak)(k / 60)
        rate = (swing(peak)(k / 60 + 1e-4) - pitch) / 1e-4
        sin, cos = 9.81 * np.sin(np.radians([pitch, pitch + 90])) * bool(row)
        ticks = round(clock_us + k * 1e6 / 60) % 2**32
        lines.append(f"{row}, {ticks}, 0, {pitch}, 70, {-sin}, 0, {cos}, 0, {rate}, 0,")
    path.write_text(head + "\n".join(lines), encoding="utf-8")
    return f"--imu={path.stem}={path}"


@pytest.mark.parametrize(("orientation", "limit"), [("device", 0.05), ("host", 1.5)])
def test_dots_are_aligned_by_clock_over_a_wrap_and_a_lost_packet(tmp_path, orientation, limit):
    thigh = dot(tmp_path / "thigh_r.csv", 60, range(360))
    shank = dot(tmp_path / "shank_r.csv", -30, [*range(7, 200), *range(201, 360)])
    assert run(thigh, shank, "--orientation", orientation, tmp_path / "out.csv").exit_code == 0
    table = np.genfromtxt(tmp_path / "out.csv", delimiter=",", names=True)
    times = np.arange(360 - len(table), 360) / 60
    assert table["knee_r"] == pytest.approx(swing(90)(times), abs=limit)


@pytest.mark.parametrize("other", [{"clock_us": 10**9}, {"status": "Un-synced"}])
def test_dots_on_two_clocks_are_refused(tmp_path, other):
    thigh = dot(tmp_path / "thigh_r.csv", 60, range(360))
    shank = dot(tmp_path / "shank_r.csv", -30, range(360), **other)
    assert "not on one clock" in run(thigh, shank, tmp_path / "out.csv").output
    assert run(thigh, shank, "--align=counter", tmp_path / "out.csv").exit_code == 0


def test_a_dot_export_as_a_spreadsheet_saves_it(tmp_path):
    dot(path := tmp_path / "thigh_r.csv", 60, range(200))
    clean = read_export(path)
    text = path.read_text("utf-8").replace("Gyr_Z,", "Gyr_Z,\n-,us,deg,deg,deg,m/s2,,,,,")
    text = text.replace("_", " ").replace("PacketC", "Packet C").upper()
    path.write_text(text.replace(",", ";").replace(".", ","), "utf-16")
    np.testing.assert_equal(tuple(read_export(path)), tuple(clean))
