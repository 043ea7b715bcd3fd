import numpy as np
import pytest

import exobench


@pytest.fixture
def radians(tmp_path):
    times = np.arange(200) / 100
    table = np.column_stack([times, 0.3 * np.sin(6 * times), 0.5 - 0.5 * np.cos(6 * times)])
    path = tmp_path / "walk.txt"
    np.savetxt(path, table, delimiter=",", header="time,hip_r (rad),knee_r (rad)", comments="")
    return path, table


def test_convert_writes_degrees(radians, tmp_path):
    path, table = radians
    written = exobench.convert(str(path), str(tmp_path / "plain.csv"))
    assert (written.rows, written.columns) == (200, ("hip_r", "knee_r"))
    found = np.loadtxt(written.path, delimiter=",", skiprows=1)
    assert found[:, 1:] == pytest.approx(np.degrees(table[:, 1:]), abs=1e-5)


@pytest.mark.parametrize(
    ("source", "options", "message"),
    [
        ({}, {}, "export of its own"),
        ({"thigh_l": "a.txt", "shank_l": "b.txt"}, {}, "no file a.txt"),
        ({"thigh_l": "a.txt"}, {"orientation": "hots"}, "no orientation 'hots'"),
    ],
)
def test_convert_refuses_bad_arguments(tmp_path, source, options, message):
    with pytest.raises(exobench.InputError, match=message):
        exobench.convert(source, tmp_path / "plain.csv", **options)
    assert not list(tmp_path.iterdir())


def test_one_export_cannot_serve_two_segments(tmp_path):
    head = "sep=,\nOutputRate:,20Hz\n\nPacketCounter,SampleTimeFine,Euler_X,Euler_Y,Euler_Z\n"
    (file := tmp_path / "dot.csv").write_text(
        head + "".join(f"{k},{50_000 * k},0,10,0\n" for k in range(100))
    )
    with pytest.raises(exobench.InputError, match="of its own"):
        exobench.convert({"thigh_l": file, "shank_l": file}, tmp_path / "plain.csv")


def test_inspect_recording_gives_each_joints_range(radians):
    found = exobench.inspect_recording(str(radians[0]), report=False)
    assert found["joints"]["knee_r"]["max_deg"] == pytest.approx(57.3, abs=0.1)
    assert found["report"] is None
