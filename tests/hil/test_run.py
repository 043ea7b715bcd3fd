import json
import shutil
import signal as signals
import socket
from collections import deque
from time import sleep

import h5py
import numpy as np
import pytest
from pytest import approx
from scipy import signal
from typer.testing import CliRunner

import exobench
from exobench.analysis.report import write_report
from exobench.cli.live import describe
from exobench.cli.main import app
from exobench.devices.protocols import make_encoder
from exobench.devices.reader_process import ReaderProcess
from exobench.devices.wire import Arrival, Notice, Reading
from exobench.errors import DeviceError, InputError
from exobench.hil.plotjuggler import plotjuggler
from exobench.hil.replay import replay
from exobench.hil.run import follow, run_bench
from exobench.hil.session import for_bench
from exobench.scenarios.build import resolve
from exobench.signals import JOINTS
from exobench.sim.run_file import RunFile
from exobench.wearers.limbs import Limbs

NODE = {"transport": "udp", "address": "9000", "protocol": "exobench", "joints": list(JOINTS)}
BASE = {"hil.ports": [NODE], "predictor.name": "hold", "duration_s": 4.5, "settle_s": 1.5}
BASE |= {"controller.trust": False, "reference.soft_start": False, "require": {}}
OUTAGE = 1.7, 2.7


class Room:
    """A simulated wall clock, and a node that sends the scenario's gait at 100 Hz."""

    def __init__(self, scenario, outage=(0, 0), stall_at=None, clock_step=0):
        self.now, self._stall_at = 0, stall_at
        motion, encoder = resolve(scenario)[1], make_encoder(scenario.hil.ports[0])
        times, coming = np.arange(600) / 100, []
        for k, row in enumerate(motion.kinematics(times)[0].tolist()):
            values = dict(zip(JOINTS, row, strict=True))
            if scenario.sensors:
                values["contact_r"] = motion.channel_values(times[k : k + 1])[0, 0]
            reading = Reading(clock=k / 100 + clock_step * (k > 100), counter=k, values=values)
            at = k * 10**7
            if not outage[0] <= times[k] < outage[1]:
                coming += [Arrival(at, 0, packet) for packet in encoder.encode(reading)]
        for time, kind in zip(outage, ("port_lost", "port_open"), strict=True):
            if time:
                coming.append(Arrival(round(time * 1e9), 0, Notice(kind, "<b>the node</b>")))
        self._coming = deque(sorted(coming, key=lambda arrival: arrival.time_ns))

    def monotonic_ns(self):
        return self.now

    def sleep(self, seconds):
        self.now += round(seconds * 1e9)
        if self._stall_at and self.now > self._stall_at * 1e9:
            self.now, self._stall_at = self.now + 21_000_000, None

    def drain(self):
        arrived = []
        while self._coming and self._coming[0].time_ns <= self.now:
            arrived.append(self._coming.popleft())
        return arrived


def bench(out, changes=None, watchers=(), **room):
    scenario = for_bench(exobench.load_scenario("bench", BASE | (changes or {})))
    world = Room(scenario, **room)
    options = {"clock": world, "sink": RunFile, "watchers": watchers}
    return exobench.load_result(follow(scenario, world.drain, out, **options))


def arrays(folder):
    with h5py.File(folder / "run.h5") as file:
        names = []
        file.visit(names.append)
        return {n: file[n][()] for n in names if isinstance(file[n], h5py.Dataset)}


def assert_identical(first, second):
    first, second = arrays(first), arrays(second)
    assert first.keys() == second.keys()
    for name, values in first.items():
        assert values.tobytes() == second[name].tobytes(), name


@pytest.fixture(scope="module")
def statuses():
    return []


@pytest.fixture(scope="module")
def troubled(tmp_path_factory, statuses):
    changes = {"network.sensor.loss": 0.05, "reference.lead_ms": 30}
    folder = tmp_path_factory.mktemp("bench")
    return bench(folder, changes, [statuses.append], outage=OUTAGE, stall_at=1)


def test_a_bench_run_is_judged_against_its_own_replay_with_the_drives_off(tmp_path):
    first = bench(tmp_path / "bench", {"duration_s": 2})
    off = exobench.replay(first.folder, {"actuator.enabled": False}, out=tmp_path / "off")
    limit = {"require.always.max_strap_rms_ratio": 1}
    again = exobench.replay(first.folder, limit, out=tmp_path / "again", report=False)
    assert again.drives_off == off.straps
    assert again.verdict == "FAIL"


def test_sensors_work_on_the_bench_and_in_its_replay(tmp_path):
    sensors = {"gyro.noise": 0.01, "foot-switch.noise": 0}
    changes = {"duration_s": 2, "force_sensor.enabled": True, "sensors": sensors}
    result = bench(tmp_path / "bench", changes)
    data = arrays(result.folder)
    force = data["sensors/force_sensor/knee_r"]
    assert force == approx(data["straps/force"][::2, 1], abs=2.5)
    assert data["sensors/gyro/gyro_thigh_r"].std() > 0.5
    assert np.nanmean(data["sensors/foot-switch/contact_r"]) == approx(0.62, abs=0.1)
    assert_identical(result.folder, exobench.replay(result.folder, out=tmp_path / "again").folder)


def test_the_bench_agrees_with_the_simulation(tmp_path):
    changes = {"duration_s": 2.7, "imu.noise_deg": 0}
    measured = bench(tmp_path / "bench", changes)
    simulated = exobench.run("bench", BASE | changes, out=tmp_path / "sim", report=False)
    for joint, metrics in simulated.joints.items():
        assert measured.joints[joint].strap_rms_nm == approx(metrics.strap_rms_nm, rel=0.05)
    assert (measured.bench.missed_deadlines, measured.bench.unmeasured_s) == (0, 0)
    assert simulated.bench is None


def test_the_predictor_waits_for_the_bus_and_the_link_but_the_wearer_does_not(tmp_path):
    changes = {"duration_s": 1, "settle_s": 0.6, "hil.assumed_latency_ms": 30}
    result = bench(tmp_path, changes)
    assert 30 <= result.bench.bus_delay_mean_ms <= 41
    assert result.links["sensor"].delay_mean_ms == approx(
        100 + result.bench.bus_delay_mean_ms, 0.01
    )
    data = arrays(tmp_path)
    age, forecast = data["links/sensor/age"][800::2], data["forecast/angle"][800::2]
    assert age.min() >= 0.13
    held = np.round((data["time"][800::2] - age) * 1000).astype(int)
    assert forecast == approx(data["human/angle"][held], abs=0.005)


def test_after_an_unplug_the_supervisor_fades_and_engages_softly(troubled):
    kinds = [event.kind for event in troubled.events if "limit" not in event.kind]
    assert kinds == ["engage", "port_lost", "stale_sensor", "port_open", "engage"]
    authority = arrays(troubled.folder)["safety/authority"]
    assert authority[2600] == 0 and authority[-1] == 1 and np.diff(authority).max() < 0.004
    assert troubled.bench.unmeasured_s == approx(1.5, abs=0.1)


def test_missed_deadlines_show_everywhere(troubled, statuses):
    assert (troubled.bench.missed_deadlines, troubled.bench.ticks) == (10, 2250)
    assert troubled.to_dict()["bench"]["missed_deadlines"] == 10
    assert "missed deadlines: 10 of" in describe(statuses[-1])
    page = write_report(troubled).read_text(encoding="utf-8")
    for phrase in ("10 of 2250 ticks", "is the measured one", "assumed rather", "coasts to rest"):
        assert phrase in page
    assert "<b>the node" not in page


def test_a_replay_gives_identical_arrays(troubled, tmp_path):
    command = ["replay", str(troubled.folder), "--out", str(tmp_path), "--no-report"]
    assert "10 of 2250 ticks" in CliRunner().invoke(app, command).output
    assert_identical(troubled.folder, tmp_path)


def test_another_controller_meets_the_same_wearer(troubled, tmp_path):
    changes = {"controller.name": "pd", "reference.lead_ms": 0, "duration_s": 2}
    replay(troubled.folder, changes, out=tmp_path, report=False)
    before, after = arrays(troubled.folder), arrays(tmp_path)
    assert np.array_equal(after["human/angle"], before["human/angle"][:2000])
    assert not np.allclose(after["exo/angle"], before["exo/angle"][:2000])


def test_a_recording_cut_by_a_kill_replays_as_far_as_it_goes(troubled, tmp_path):
    cut = shutil.copytree(troubled.folder, tmp_path / "cut")
    (cut / "run.h5").unlink()
    for name, size in (("ticks.bin", 8 * 300 + 3), ("arrivals.bin", -5)):
        path = cut / "recording" / name
        path.write_bytes(path.read_bytes()[:size])
    assert replay(cut, out=tmp_path / "again", report=False).verdict == "INCOMPLETE"
    whole = arrays(troubled.folder)["exo/angle"]
    assert np.array_equal(arrays(tmp_path / "again")["exo/angle"], whole[:600])


def test_a_plug_in_runs_only_when_the_user_names_it(troubled, tmp_path):
    copy, plugin = shutil.copytree(troubled.folder, tmp_path / "copy"), tmp_path / "mine.py"
    plugin.write_text(
        "from exobench.predictors.hold import Hold\nopen(__file__ + '.ran', 'w').close()\n"
    )
    scenario = copy / "scenario.toml"
    scenario.write_text(scenario.read_text().replace('"hold"', f"'{plugin}:Hold'"))
    with pytest.raises(InputError, match="name it yourself"):
        replay(copy, out=tmp_path / "out")
    brief = {"duration_s": 0.1, "settle_s": 0}
    replay(copy, brief | {"predictor.name": "hold"}, out=tmp_path / "hold", report=False)
    assert not (tmp_path / "mine.py.ran").exists()
    changes = brief | {"predictor.name": f"{plugin}:Hold"}
    assert replay(copy, changes, out=tmp_path / "out", report=False).status == "complete"


def test_a_replay_spares_its_source_and_refuses_other_folders(troubled, tmp_path):
    with pytest.raises(InputError, match="itself"):
        replay(troubled.folder, out=troubled.folder, overwrite=True)
    with pytest.raises(InputError, match="not the folder of a bench run"):
        replay(tmp_path)
    (tmp_path / "recording").mkdir()
    (tmp_path / "recording" / "bench.json").write_text('{"format_version": 2}')
    with pytest.raises(InputError, match="Upgrade"):
        replay(tmp_path)


def test_a_recording_that_lacks_a_file_is_named(troubled, tmp_path):
    copy = shutil.copytree(troubled.folder, tmp_path / "copy")
    (copy / "recording" / "ticks.bin").unlink()
    with pytest.raises(InputError, match=r"ticks\.bin is missing"):
        replay(copy, out=tmp_path / "out")
    assert not (tmp_path / "out").exists()


def test_overwriting_spares_a_calibration_in_use_and_a_foreign_folder(troubled, tmp_path):
    earlier = shutil.copytree(troubled.folder, tmp_path / "earlier")
    calibration = earlier / "recording" / "calibration.json"
    calibration.write_text('{"segments": {}}')
    with pytest.raises(InputError, match="would replace it"):
        replay(troubled.folder, {"hil.calibration": calibration}, out=earlier, overwrite=True)
    (earlier / "recording" / "bench.json").unlink()
    with pytest.raises(InputError, match="in the way"):
        replay(troubled.folder, out=earlier, overwrite=True)
    assert calibration.exists() and (earlier / "run.h5").exists()


def test_the_treadmill_adds_its_offsets_to_wearer_and_samples(tmp_path):
    changes = {
        "plant.model": exobench.load_scenario("treadmill").plant.model,
        "treadmill.belt_speed_m_s": 1.2,
        "duration_s": 0.8,
        "settle_s": 0.6,
        "network.sensor.delay_ms": 0,
    }
    with pytest.raises(InputError, match="offsets_deg"):
        bench(tmp_path, changes)
    bench(tmp_path, changes | {"treadmill.offsets_deg": dict.fromkeys(JOINTS, 10)})
    data = arrays(tmp_path)
    held = round((0.75 - data["links/sensor/age"][750]) * 1000)
    assert data["forecast/angle"][750] == approx(data["human/angle"][held], abs=0.01)
    start = json.loads((tmp_path / "recording" / "bench.json").read_text())
    assert data["human/angle"][0] - list(start["pose"].values()) == approx(np.radians([10] * 6))


@pytest.mark.parametrize("change", [{"predictor.name": "oracle"}, {"wearer.model": "yielding"}])
def test_what_needs_a_simulated_wearer_is_refused(change, tmp_path):
    with pytest.raises(InputError, match=next(iter(change))):
        bench(tmp_path, change)


def test_silent_sensors_are_a_device_error_and_leave_no_folder(tmp_path):
    with pytest.raises(DeviceError, match="No angle for hip_r or knee_r"):
        bench(tmp_path / "run", outage=(0, 100))
    assert not (tmp_path / "run").exists()


def test_plotjuggler_gets_strict_json(troubled, statuses):
    with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as server:
        server.bind(("127.0.0.1", 0))
        server.settimeout(5)
        with plotjuggler(str(server.getsockname()[1])) as send:
            send(statuses[0])
            send(statuses[50])
        first, later = (json.loads(server.recv(4096), parse_constant=pytest.fail) for _ in "12")
    assert "forecast_deg" not in first["knee_r"]
    row = round(later["timestamp"] * 1000) - 1
    assert later["knee_r"]["strap_nm"] == arrays(troubled.folder)["straps/torque"][row, 1]


def test_the_effort_is_that_of_the_low_passed_motion_across_blocks(troubled):
    data, limbs = arrays(troubled.folder), Limbs(75, 1.75, JOINTS[:2])
    angle = signal.filtfilt(*signal.butter(2, 6, fs=1000), data["human/angle"], axis=0, padlen=600)
    velocity = np.gradient(angle, 0.001, axis=0)
    own = limbs.torque(angle, velocity, np.gradient(velocity, 0.001, axis=0))
    assert (data["human/torque"] - data["straps/torque"])[2:-2] == approx(own[2:-2], abs=0.5)


def test_a_port_that_never_comes_back_fails_the_run_and_its_replay(tmp_path):
    result = bench(tmp_path / "run", {"require": {}, "duration_s": 2}, outage=(1.7, 99))
    assert (result.verdict, result.passed) == ("INCOMPLETE", False)
    with pytest.raises(DeviceError, match="did not come back"):
        replay(result.folder, out=tmp_path / "again", report=False)
    assert_identical(result.folder, tmp_path / "again")


def test_a_clock_that_steps_back_is_resynchronised(tmp_path):
    changes = {"duration_s": 2.2, "settle_s": 1.5}
    usual = bench(tmp_path / "usual", changes)
    stepped = bench(tmp_path / "stepped", changes, clock_step=-0.08)
    assert [event.kind for event in stepped.events].count("clock_reset") == 1
    assert "was resynchronised at 1.0" in str(stepped.warnings)
    assert stepped.bench.unmeasured_s == 0
    angles = [arrays(each.folder)["human/angle"][1500:] for each in (usual, stepped)]
    assert angles[1] == approx(angles[0], abs=1e-3)


def test_a_reader_that_is_killed_is_restarted(tmp_path, monkeypatch):
    readers, start = [], ReaderProcess.__init__
    monkeypatch.setattr(
        ReaderProcess, "__init__", lambda self, ports: start(self, ports) or readers.append(self)
    )

    def strike(status):
        if status.time >= 0.1 and len(readers) == 1:
            readers[0].kill()
        # On a loaded machine, the loop waits for the new reader.
        for _ in range(160 * (status.time >= 1)):
            sleep(0.05 * (len(readers) == 1))

    changes = {"duration_s": 2.5, "settle_s": 0, "predictor.name": "hold", "require": {}}
    options = {"emulate": True, "out": tmp_path / "run", "report": False}
    result = run_bench("bench", changes, watchers=[strike], **options)
    kinds = [event.kind for event in result.events]
    assert result.status == "complete"
    assert kinds.index("port_lost") < kinds.index("reader_restarted")
    assert "It was restarted" in str(result.warnings)
    again = replay(result.folder, out=tmp_path / "again", report=False)
    assert_identical(result.folder, again.folder)


@pytest.mark.parametrize("blow, at", [("SIGKILL", 0.2), ("SIGSTOP", 0.56)])
def test_a_reader_that_is_given_up_fails_the_run_and_its_replay(tmp_path, monkeypatch, blow, at):
    monkeypatch.setattr("exobench.devices.watchdog.MOST_RESTARTS", 0)
    monkeypatch.setattr("exobench.devices.watchdog.HANG_S", 1.0)
    readers, start = [], ReaderProcess.__init__
    monkeypatch.setattr(
        ReaderProcess, "__init__", lambda self, ports: start(self, ports) or readers.append(self)
    )

    def strike(status):
        if status.time >= at and readers:
            readers.pop()._process.send_signal(getattr(signals, blow))

    changes = {"duration_s": 0.6, "predictor.name": "hold", "require": {}}
    run = tmp_path / "run"
    with pytest.raises(DeviceError, match=r"process that reads .* marked incomplete"):
        run_bench("bench", changes, emulate=True, out=run, watchers=[strike])
    assert not exobench.load_result(run).passed
    assert "INCOMPLETE" in (run / "report.html").read_text("utf-8")
    again = CliRunner().invoke(app, ["replay", str(run), "--out", str(tmp_path / "again")])
    assert again.exit_code == 3
    assert_identical(run, tmp_path / "again")


def test_the_folder_is_held_against_a_replay(troubled, tmp_path):
    def intrude(_):
        with pytest.raises(InputError, match="in use by another run"):
            replay(troubled.folder, out=tmp_path, overwrite=True, report=False)

    assert bench(tmp_path, {"duration_s": 0.04, "settle_s": 0}, [intrude]).status == "complete"


def test_a_run_on_the_emulator_in_another_process_replays_exactly(tmp_path):
    changes = {"duration_s": 0.6, "predictor.name": "hold"}
    result = run_bench("bench", changes, emulate=True, out=tmp_path / "run", report=False)
    assert result.status == "complete" and result.bench.emulated
    replay(result.folder, out=tmp_path / "again", report=False)
    assert_identical(result.folder, tmp_path / "again")


def test_a_run_with_a_dbc_file_replays_from_a_relative_path(tmp_path, monkeypatch):
    out = "runs/first"
    monkeypatch.chdir(tmp_path)
    signal = ' SG_ {} : {}|16@1- (0.01,0) [0|0] "deg" Host\n'
    dbc = "BO_ 512 Leg: 4 Imu\n" + signal.format("Hip", 0) + signal.format("Knee", 16)
    (tmp_path / "leg.dbc").write_text(dbc)
    port = {"transport": "can", "address": "unused", "protocol": "dbc", "dbc": tmp_path / "leg.dbc"}
    port |= {"joints": ["hip_r", "knee_r"], "signals": {"hip_r": "Hip", "knee_r": "Knee"}}
    changes = BASE | {"hil.ports": [port], "duration_s": 0.1, "settle_s": 0}
    first = run_bench("bench", changes, emulate=True, out=out, report=False)
    (tmp_path / "leg.dbc").unlink()
    assert_identical(first.folder, replay(out, out="again", report=False).folder)
