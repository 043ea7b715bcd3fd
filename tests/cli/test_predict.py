import json

import numpy as np
import pytest
import typer
from pytest import approx
from typer.testing import CliRunner

from exobench.cli.predict import predict

app = typer.Typer()
app.command()(predict)
HOLD = ("--predictor", "hold", "--horizon-ms", 100)


def invoke(*words):
    return CliRunner().invoke(app, list(map(str, words)))


def scored(*words):
    result = invoke(*words, "--json", "--no-report")
    assert result.exit_code == 0, result.output
    return json.loads(result.stdout)["recordings"]


def write(path, times, knee):
    table = np.column_stack([times, knee, 3 * times])
    np.savetxt(path, table, "%.9f", ",", header="time,knee_r,emg", comments="")
    return path


def saved(file, *words):
    scored(file, *words, "--save", file.with_name("saved.csv"))
    return np.genfromtxt(file.with_name("saved.csv"), delimiter=",", names=True)


@pytest.fixture
def ramp(tmp_path):
    """10°/s for 4 s, on a clock that starts at 7 s."""
    return write(tmp_path / "ramp.csv", 7 + np.arange(201) / 50, np.arange(201) / 5)


@pytest.mark.parametrize("rate", [50, 120])
def test_saved_hold_is_the_motion_on_the_files_own_clock(tmp_path, rate):
    times = 7.013 + np.arange(2 * rate + 1) / rate
    table = saved(write(tmp_path / "a.csv", times, 30 + 20 * np.sin(5 * times)), *HOLD)
    assert table["time"] == approx(7.013 + np.arange(101) / 50)
    assert table["knee_r"] == approx(30 + 20 * np.sin(5 * table["time"]), abs=0.03)


@pytest.mark.parametrize(
    "times",
    [
        np.cumsum(np.random.default_rng(0).uniform(0.0002, 0.02, 400)),
        np.arange(60) / 10,
        np.arange(480) / 120,
        np.delete(np.arange(220), range(110, 120)) / 50,
    ],
    ids=["uneven", "slow", "fast", "gap"],
)
@pytest.mark.parametrize("name", ["hold", "takens"])
def test_changing_a_later_row_changes_no_earlier_forecast(tmp_path, times, name):
    knee = 30 + 20 * np.sin(7 * times)
    words = ("--predictor", name, "--horizon-ms", 100)
    first = saved(write(tmp_path / "a.csv", times, knee), *words)
    for changed in times[len(times) // 2 + 4 :][:3]:
        second = saved(write(tmp_path / "a.csv", times, knee + 9 * (times >= changed)), *words)
        before = first["time"] < changed - 1e-6
        assert (first[before] == second[before]).all()
        assert (first["knee_r"] != second["knee_r"])[~before].all()


def test_a_name_gives_the_recommended_settings_and_set_overrules_them(ramp):
    def settings(*words):
        words = (ramp, "--predictor", "synergy,hold", "--horizon-ms", 100, *words)
        return json.loads(invoke(*words, "--json", "--no-report").stdout)["settings"]["synergy"]

    assert settings()["population"] is True
    assert settings("--set", "predictor.population=false")["population"] is False


def test_a_links_delay_adds_to_the_horizon(ramp):
    delay = ("--set", "network.sensor.delay_ms=60")
    (result,) = scored(ramp, "--predictor", "hold,oracle", "--horizon-ms", "110,200", *delay)
    assert [card["mean"]["rmse_deg"] for card in result["scores"]] == approx([1.7, 0, 2.6, 0])
    assert result["timing"]["hold"]["dead_time_s"] == approx(0.06)
    assert result["settle_s"] == 2


def test_a_plugin_gets_channels_and_its_events_are_saved(ramp, plugin):
    body = "a = np.radians([self.last.values['emg']]); return Forecast(a, a, a, a, {'ic_r': 5})"
    table = saved(ramp, "--predictor", plugin("predictor", body), "--horizon-ms", 100)
    assert table["knee_r"] == approx(3 * table["time"])
    assert table["time"] + table["ic_r"] == approx(12)


def test_events_are_scored_on_the_screen_the_page_and_in_json(ramp, plugin, tmp_path):
    ramp.with_suffix(".events.csv").write_text("time,side,event\n8.4,r,hs\n9.877,r,hs\n")
    body = "a = np.zeros(1); return Forecast(a, a, a, a, {'ic_r': 3})"
    words = ramp, *HOLD, "--predictor", plugin("predictor", body)
    (score,) = scored(*words)[0]["events"]
    assert (score["event"], score["count"], score["bias_ms"]) == ("ic", 1, approx(123))
    screen = invoke(*words, "--out", tmp_path).stdout
    assert "initial contact 1 123 123 0 0" in " ".join(screen.split())
    assert "<td>123</td>" in (tmp_path / "predict.html").read_text()


def test_a_setting_goes_to_the_predictors_that_have_it(ramp):
    words = ramp, *HOLD, "--predictor", "takens"
    times = np.arange(201) / 50
    write(ramp, times, 30 + 20 * np.sin(7 * times))
    plain, changed = (
        [card["mean"]["rmse_deg"] for card in scored(*words, *extra)[0]["scores"]]
        for extra in ((), ("--set", "predictor.neighbours=30"))
    )
    assert changed[0] == plain[0]
    assert changed[1] > plain[1]


@pytest.mark.parametrize(("offset", "rmse"), [(0, np.sqrt(0.5)), (5, 5)])
def test_silence_never_flatters(ramp, plugin, offset, rmse):
    body = (
        f"a = np.radians([10 * time + {offset}]);"
        " return Forecast(a, a, a, np.ones(1)) if round(time * 50) % 2 else None"
    )
    (result,) = scored(ramp, "--predictor", plugin("predictor", body), "--horizon-ms", 100)
    mean = result["scores"][0]["mean"]
    assert mean["rmse_deg"] == approx(rmse)
    assert mean["missing_percent"] == mean["coverage_percent"] == 50


def test_irregular_spans_are_scored_by_target_time(tmp_path):
    times = np.arange(201) / 50
    file = write(tmp_path / "step.csv", times, 10 + 20 * (times >= 3))
    whole, irregular = scored(file, *HOLD, "--irregular", "3:3.1")[0]["scores"]
    assert (irregular["samples"], irregular["mean"]["rmse_deg"]) == (5, approx(20))
    assert whole["mean"]["rmse_deg"] == approx(20 * np.sqrt(5 / 96))


def test_the_report_keeps_generated_gait_apart(ramp, tmp_path):
    file = ramp.rename(tmp_path / "<b>.csv")
    result = invoke("walk", file, *HOLD, "--set", "duration_s=2", "--out", tmp_path)
    assert result.stdout.index("recorded gait") < result.stdout.index("walk: generated gait")
    page = (tmp_path / "predict.html").read_text()
    assert "Generated gait: walk" in page
    assert "<b>.csv" not in page


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("--horizon-ms -1", "0 or more"),
        ("--horizon-ms 9000", "nothing is left"),
        ("--horizon-ms soon", "not a number"),
        ("--predictor takns", "takens"),
        ("--set predictor.order=3", "order"),
        ("--set human.person=3", "no effect"),
        ("--set network.sensor.loss=1", "No sample"),
        ("--irregular 1:2", "from 7 to 11 s"),
        ("--rate-hz 0", "rate"),
        ("--horizon-ms 50 --save other.csv", "one horizon"),
        ("--save ramp.csv", "replace the recording"),
    ],
)
def test_bad_input_is_named(ramp, monkeypatch, words, message):
    monkeypatch.chdir(ramp.parent)
    result = invoke(ramp, *HOLD, *words.split())
    assert result.exit_code == 2
    assert message in result.output
