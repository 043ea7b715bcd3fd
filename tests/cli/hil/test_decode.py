import json

import pytest
import typer
from pytest import approx
from typer.testing import CliRunner

from exobench.cli.hil.decode import decode

app = typer.Typer()
app.command()(decode)


def run(*arguments):
    return CliRunner().invoke(app, list(map(str, arguments)))


@pytest.mark.parametrize(
    ("name", "protocol", "accel", "has_gyro"),
    [
        ("xsens/manual_example.bin", "xsens", [-0.43087, 0.83055, 9.79576], True),
        ("hipnuc/canopen_manual_example.log", "hipnuc-can", [0.7252, 0.3038, 9.4864], True),
        ("witmotion/can_usb_adapter_frame.bin", "witmotion-can", [1.4164, -1.0336, -9.6373], False),
    ],
)
def test_a_line_a_sample(shared, name, protocol, accel, has_gyro):
    line = json.loads(run(shared / "hil/captures" / name, "--protocol", protocol).stdout)
    assert line["accel"] == approx(accel, abs=1e-4)
    assert ("gyro" in line, "quaternion" in line) == (has_gyro, False)


@pytest.mark.parametrize(
    ("name", "wrong", "right"),
    [
        ("microstrain/mip_data.bin", "witmotion", "mip"),
        ("xsens/manual_example.bin", "xsens-can", "xsens"),
        ("hipnuc/canopen_manual_example.log", "hipnuc", "hipnuc-can"),
        ("witmotion/can_usb_adapter_frame.bin", "witmotion", "witmotion-can"),
    ],
)
def test_the_protocol_that_fits_is_suggested(shared, name, wrong, right):
    result = run(shared / "hil/captures" / name, "--protocol", wrong)
    assert (result.exit_code, result.stdout) == (2, "")
    assert f"It fits --protocol {right}" in result.stderr


@pytest.mark.parametrize(
    ("content", "message"), [(None, "no file"), (b"", "is empty"), (b"\x01" * 99, "baud rate")]
)
def test_a_file_with_nothing_in_it(tmp_path, content, message):
    path = tmp_path / "capture.bin"
    if content is not None:
        path.write_bytes(content)
    result = run(path, "--protocol", "mip")
    assert result.exit_code == 2
    assert message in result.stderr


def test_a_users_database(tmp_path):
    dbc, log = tmp_path / "node.dbc", tmp_path / "bus.log"
    dbc.write_text('VERSION ""\nBO_ 256 Leg: 2 N\n SG_ Knee : 0|16@1- (0.1,0) [0|0] "deg" N\n')
    log.write_text("(1.5) can0 100#8403\n")
    own = json.loads(run(log, "--dbc", dbc).stdout)
    assert own == {"time": 1.5, "message": "Leg", "signals": {"Knee": 90}}
    mapped = json.loads(run(log, "--dbc", dbc, "--signal", "knee_r=Knee").stdout)
    assert mapped["values"] == approx({"knee_r": 1.5707963})


@pytest.mark.parametrize(
    ("name", "protocol", "count"),
    [("candump_screen.log", "hipnuc-can", 5), ("wit_5561.bin", "witmotion", 200)],
)
def test_files_as_people_save_them(shared, name, protocol, count):
    lines = run(shared / "cases" / name, "--protocol", protocol).stdout.splitlines()
    assert [json.loads(line)["accel"][2] for line in lines] == approx([9.8] * count)


def test_a_motors_servo_frames_are_named(tmp_path):
    (tmp_path / "log").write_text("(1.0) can0 00002968#0384FB920E101900\n")
    assert "CubeMars motors in servo mode" in run(tmp_path / "log", "--protocol", "openimu").output
