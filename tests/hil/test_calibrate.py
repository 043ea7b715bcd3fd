import math

import pytest
import typer
from typer.testing import CliRunner

from exobench.cli.hil.calibrate import calibrate
from exobench.devices.port_settings import PortSettings
from exobench.devices.protocols import make_encoder
from exobench.devices.settings import HilSettings
from exobench.devices.wire import Arrival, Reading
from exobench.errors import DeviceError
from exobench.hil.calibrate import calibrate_from

PORT = PortSettings(transport="serial", address="x", protocol="exobench", devices={"thigh_r": 1})
HIL = HilSettings(ports=(PORT,))


def knee_lifts(skipped=()):
    """A sensor with z up and y forwards, which a lift turns about its x axis."""
    encoder = make_encoder(PORT)
    for n in sorted(set(range(800)) - set(skipped)):
        half = 0.4 * math.sin(max(n - 400, 0) * math.pi / 200) ** 2
        reading = Reading(1, n / 100, n, quaternion=(math.cos(half), math.sin(half), 0, 0))
        yield Arrival(n * 10**7, 0, b"".join(encoder.encode(reading)))


def test_the_mounting_is_found_from_wire_bytes():
    mounting = calibrate_from(HIL, knee_lifts(), 8).segments["thigh_r"]
    assert (*mounting.up, *mounting.forward) == pytest.approx((0, 0, 1, 0, 1, 0), abs=0.01)


@pytest.mark.parametrize("skipped", [range(800), range(500, 600), range(700, 800)])
def test_a_silent_sensor_is_named(skipped):
    with pytest.raises(DeviceError, match="thigh_r"):
        calibrate_from(HIL, knee_lifts(skipped), 8)


def test_an_earlier_file_is_kept(tmp_path):
    out = tmp_path / "calibration.json"
    out.write_text("mine")
    app = typer.Typer()
    app.command()(calibrate)
    result = CliRunner().invoke(app, ["bench", "--out", str(out)])
    assert (result.exit_code, out.read_text()) == (2, "mine")
    assert "--overwrite" in result.stderr
