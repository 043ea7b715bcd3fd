"""The treadmill's ground forces against the force plates of recordings (grf_r, grf_l)."""

import argparse
from pathlib import Path
from tempfile import TemporaryDirectory

import h5py
import numpy as np
import plotly.graph_objects as go
from plotly.subplots import make_subplots

import exobench
from exobench.motion.reading import read_recording
from exobench.signals import STANCE_N, Vector

SETTLE_S = 12
SHOWN_S = 4
PLAIN = {"reference.soft_start": False, "predictor.population": False}


def forces(file: Path) -> tuple[exobench.RunResult, Vector, Vector, Vector]:
    """The run, and the times, simulated forces and measured forces after settling."""
    with TemporaryDirectory() as folder:
        changes = PLAIN | {"human.file": file, "settle_s": SETTLE_S}
        result = exobench.run("treadmill", changes, out=folder, report=False)
        with h5py.File(result.file) as run:
            times, simulated = run["time"][:], run["ground/force"][:]
    recording, scored = read_recording(file), times >= SETTLE_S
    columns = [recording.channels.index(name) for name in ("grf_r", "grf_l")]
    measured = recording.channel_values(times[scored])[:, columns]
    return result, times[scored], simulated[scored], measured


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("files", nargs="+", type=Path)
    parser.add_argument("--plot", type=Path, help="an HTML file for the right foot's curves")
    options = parser.parse_args()
    figure = make_subplots(len(options.files), 1, subplot_titles=[f.stem for f in options.files])
    print("| Recording | Mean / weight | Same stance flag | Peak / weight | Belt scale | Events |")
    for row, file in enumerate(options.files, 1):
        result, times, simulated, measured = forces(file)
        weight = result.fitted["carried_weight_n"]
        same = np.mean((simulated > STANCE_N) == (measured > STANCE_N))
        curves = {
            "Measured": measured / measured.sum(axis=1).mean(),
            "Simulated": simulated / weight,
        }
        plate, ours = (np.percentile(curve, 99) for curve in curves.values())
        print(
            f"| {file.stem} | {simulated.sum(axis=1).mean() / weight:.3f} | {100 * same:.1f} % |"
            f" {ours:.2f} ({plate:.2f}) | {result.fitted.get('belt_scale', np.nan):.2f} |",
            result.safety_events,
            "|",
        )
        shown = np.abs(times - times.mean()) < SHOWN_S / 2
        for (name, curve), colour in zip(curves.items(), ("#8c959f", "#0969da"), strict=True):
            line = go.Scatter(x=times[shown], y=curve[shown, 0], name=name, line_color=colour)
            figure.add_trace(line.update(showlegend=row == 1), row, 1)
    if options.plot:
        figure.update_yaxes(title="Force / weight").update_xaxes(title="Time (s)", row=row)
        figure.update_layout(template="simple_white", margin={"t": 30}).write_html(options.plot)
