"""Changing a later row of a recording changes no earlier forecast."""

import numpy as np
import pytest

from exobench.predictors import BUILT_IN, FOR_GAIT
from exobench.predictors.ppca_mhe.gait_model import GaitModel, fourier_basis
from exobench.scenarios.schema import CATALOGUES
from exobench.signals import JOINTS
from exobench.study.scoring.forecasting import forecast_series
from exobench.study.series import read_series

MODEL = GaitModel.bundled()
CHANGED_S = 2.31
STAMPS = {
    "at the rate": np.arange(126) / 50,
    "uneven": np.cumsum(np.random.default_rng(0).uniform(0.0002, 0.02, 250)),
    "slow": np.arange(26) / 10,
    "fast": np.arange(300) / 120,
    "missing rows": np.delete(np.arange(126), range(106, 116)) / 50,
    "blank cells": np.arange(251) / 100,
}


def recording(folder, kind, joints, rate_hz, step):
    times = STAMPS[kind]
    angles = np.degrees(fourier_basis(times, MODEL.harmonics) @ MODEL.mean.T)
    columns = {joint: angles[:, JOINTS.index(joint)] for joint in joints}
    columns["emg_rf"] = 0.1 + 0.05 * np.sin(5 * times)
    table = np.column_stack(list(columns.values())) * (1 + step * (times >= CHANGED_S))[:, None]
    if kind == "blank cells":
        table[(times > 2.15) & (times < CHANGED_S)] = np.nan
    lines = [",".join(map(str, row)).replace("nan", "") for row in np.c_[times, table]]
    file = folder / "made.csv"
    file.write_text("\n".join([",".join(("time", *columns)), *lines]))
    return read_series(file, rate_hz)


@pytest.mark.parametrize("kind", STAMPS)
@pytest.mark.parametrize("rate_hz", [7, 50, 100, 333])
def test_no_input_rests_on_a_later_row(tmp_path, kind, rate_hz):
    first, second = (recording(tmp_path, kind, JOINTS, rate_hz, step) for step in (0, 0.3))
    before = first.times < STAMPS[kind][STAMPS[kind] >= CHANGED_S][0] - 1e-6
    for name, values in first.values.items():
        np.testing.assert_array_equal(values[before], second.values[name][before])
    assert first.values["emg_rf"][-1] != second.values["emg_rf"][-1]


def test_the_notch_of_raw_emg_is_not_chosen_by_later_rows(tmp_path):
    times = np.arange(3000) / 1000
    raw = np.random.default_rng(0).normal(0, 0.1, len(times))
    features = []
    for mains_hz in (50, 60):
        hum = np.sin(2 * np.pi * mains_hz * times) * (times >= CHANGED_S)
        table = np.column_stack([times, 60 + 20 * np.sin(times), raw + hum])
        np.savetxt(tmp_path / "raw.csv", table, "%.6f", ",", header="time,knee_r,emg_rf")
        features.append(read_series(tmp_path / "raw.csv", 100).values["emg_rf"])
    np.testing.assert_array_equal(features[0][:231], features[1][:231])
    assert features[0][-1] != features[1][-1]


CASES = [(name, {}) for name in BUILT_IN if name != "oracle"]
CASES += [
    (name, own) for name, _ in CASES if (own := CATALOGUES["predictor"].find(name).recommended)
]


@pytest.mark.parametrize("kind", ["slow", "uneven", "missing rows"])
@pytest.mark.parametrize(("name", "settings"), CASES, ids=str)
def test_no_forecast_rests_on_a_later_row(tmp_path, kind, name, settings):
    setup = (("knee_r", "knee_l"), 50) if name in FOR_GAIT else (("knee_r",), 100)
    series = [recording(tmp_path, kind, *setup, step) for step in (0, 0.3)]
    first, second = (forecast_series(name, settings, each, [0.1]) for each in series)
    before = series[0].times < STAMPS[kind][STAMPS[kind] >= CHANGED_S][0] - 1e-6
    np.testing.assert_array_equal(first.angle[0, before], second.angle[0, before])
    np.testing.assert_array_equal(first.spread[0, before], second.spread[0, before])
    for event, due in first.events.items():
        np.testing.assert_array_equal(due[before], second.events[event][before])
    assert np.isfinite(first.angle[0, -1]).all()
    assert (first.angle[0, -1] != second.angle[0, -1]).all()
