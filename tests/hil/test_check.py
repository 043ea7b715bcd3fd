import json
import os
import threading
import tty

import numpy as np
import pytest
import typer
from typer.testing import CliRunner

from exobench.cli.hil.check import check
from exobench.devices.port_settings import PortSettings
from exobench.devices.protocols import make_encoder
from exobench.devices.wire import Arrival, Reading
from exobench.hil.check import assess, save_traces
from exobench.hil.survey import Survey
from exobench.scenarios.load import load_scenario
from exobench.sim.links.trace import read_trace


def port(protocol="exobench", **more):
    return PortSettings(transport="serial", address="x", protocol=protocol, **more)


def wire(encoder, n, node=0):
    reading = Reading(node, n / 100, n, (0, 0, 9.81), (0, 0, 0), (1, 0, 0, 0))
    return b"".join(encoder.encode(reading))


def surveyed(settings, sent, speaks="exobench", node=0):
    survey, encoder = Survey(settings), make_encoder(port(speaks))
    for n, ms in sent:
        survey.add(Arrival(ms * 10**6, 0, wire(encoder, n, node)))
    return survey


def test_the_trace_replays_the_delays_and_losses(tmp_path):
    sent = [(n, 40 + 10 * n + n % 4) for n in range(200) if n % 10 != 5]
    (path,) = save_traces([assess(surveyed(port(), sent), 2)], tmp_path)
    scenario = load_scenario("walk", {"network.sensor.trace": str(path)})
    delay = read_trace(scenario.network.sensor.trace).replay()
    expected = [np.nan if n % 10 == 5 else n % 4 for n in range(400)]  # Less the constant 40 ms.
    np.testing.assert_allclose([delay(n * 10**7) / 1e6 for n in range(400)], expected, atol=1e-3)


@pytest.mark.parametrize(
    ("settings", "speaks", "seconds", "passed", "advice"),
    [
        (port(), "exobench", 1, True, "latency_timer"),
        (port(rate_hz=200), "exobench", 1, True, "100.0 Hz, but rate_hz is 200"),
        (port(), "exobench", 3, False, "fell silent"),
        (port(devices={"thigh_r": 0, "shank_r": 9}), "exobench", 1, False, "shank_r (node 9)"),
        (port(joints=["hip_r"]), "exobench", 1, False, "No node sends hip_r"),
        (port("mip"), "xsens", 1, False, "not mip, but xsens"),
    ],
)
def test_advice(settings, speaks, seconds, passed, advice):
    sent = [(n, -(-n * 10 // 16) * 16) for n in range(100)]
    result = assess(surveyed(settings, sent, speaks), seconds)
    assert result.passed == passed
    assert advice in " ".join(result.advice)


def test_noise_suggests_the_baud_rate():
    survey = Survey(port("mip"))
    survey.add(Arrival(0, 0, np.random.default_rng(0).bytes(4000)))
    assert "baud rate" in assess(survey, 1).advice[0]


def invoke(*arguments):
    app = typer.Typer()
    app.command()(check)
    return CliRunner().invoke(app, list(map(str, arguments)))


@pytest.mark.parametrize(("alive", "code"), [(True, 0), (False, 3)])
def test_a_port_needs_no_scenario(tmp_path, alive, code):
    master, slave = os.openpty()
    tty.setraw(slave)
    stop, encoder = threading.Event(), make_encoder(port())

    def send():
        for n in range(3000 * alive):
            if stop.wait(0.01):
                return
            os.write(master, wire(encoder, n, 4))

    os.set_blocking(master, False)
    sender = threading.Thread(target=send)
    sender.start()
    options = ["--protocol", "exobench", "--seconds", 0.9 if alive else 0.1, "--json"]
    result = invoke("--port", os.ttyname(slave), *options, "--out", tmp_path)
    stop.set()
    sender.join()
    os.close(master)
    os.close(slave)
    assert result.exit_code == code
    report = json.loads(result.stdout)
    assert [sensor["node"] for sensor in report["ports"][0]["sensors"]] == [4] * alive
    assert len(report["traces"]) == alive


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ([], "--port and --protocol"),
        (["walk"], "no [[hil.ports]]"),
        (["walk", "--seconds", "nan"], "--seconds"),
        (["--port", "x", "--protocol", "mipp"], "Did you mean mip"),
        (["--port", "x", "--protocol", "mip", "--baud", "1"], "--baud"),
    ],
)
def test_bad_input(arguments, message):
    result = invoke(*arguments)
    assert result.exit_code == 2
    assert message in result.stderr
