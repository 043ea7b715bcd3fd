import h5py
import numpy as np
from pytest import approx

from exobench import run
from exobench.analysis import traces
from exobench.analysis.reader import open_run


def test_the_oracles_logged_events_are_the_wearers(tmp_path):
    changes = {"predictor.name": "oracle", "duration_s": 4.5, "settle_s": 1}
    with open_run(run("walk", changes, out=tmp_path / "run", report=False).file) as file:
        events = traces.predicted_events(file)
        assert not traces.bands(file) and not traces.indicators(file)
    assert set(events) == {"ic_r", "to_r", "ic_l", "to_l"}
    for event in events.values():
        times, real = (np.array(event["real"][axis], float) for axis in "xy")
        known = np.isfinite(real)
        predicted = np.interp(times[known], event["predicted"]["x"], event["predicted"]["y"])
        assert known.sum() > 150 and predicted == approx(real[known], abs=0.002)


def test_band_and_indicators(synthetic):
    folder = synthetic({"forecast/angle": np.ones_like, "forecast/spread": np.ones_like}, seconds=1)
    with h5py.File(folder / "run.h5", "a") as file:
        # After a kill, one column can be longer, and both can outlast the run.
        file["indicators/conforms/time"] = [0.2, 0.4, 1.5]
        file["indicators/conforms/value"] = [0, 1, 1, 0]
    with open_run(folder) as file:
        lower, upper = traces.bands(file)["knee_r"]
        assert np.radians([lower["y"][5], upper["y"][5]]) == approx([-0.96, 2.96], abs=1e-4)
        assert traces.indicators(file) == {"conforms": {"x": [0.2, 0.4], "y": [0, 1]}}
