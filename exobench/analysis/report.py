"""The report of a run and the comparison of several, each one offline HTML file."""

from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

from exobench.analysis import traces
from exobench.analysis.energy import energy_account
from exobench.analysis.labels import differing_settings, run_labels
from exobench.analysis.page import flatten, write_page
from exobench.analysis.reader import open_run
from exobench.analysis.result import RunResult


def write_report(result: RunResult) -> Path:
    """Write `report.html` in the run's folder."""
    with open_run(result.file) as run:
        worst = run.end
        if run.status == "complete" and result.always.strap_peak_time_s is not None:
            worst = result.always.strap_peak_time_s
        data = {
            "settle": run.settle,
            "end": run.end,
            "joints": traces.joint_traces(run),
            "worst": traces.moment(run, worst) | {"joint": result.always.strap_peak_joint},
            "bands": traces.bands(run),
            "predicted": traces.predicted_events(run),
            "indicators": traces.indicators(run),
            "controller": traces.indicators(run, "controller"),
            "sensors": traces.sensors(run),
            "timeline": traces.timeline(run),
            "clip": traces.clip(run, worst),
            "ground": traces.ground(run),
            "strides": traces.strides(run),
        }
    settings = dict(flatten(result.scenario))
    # A run.h5 may have been copied without its URDF, which the account needs.
    accountable = result.status == "complete" and (result.folder / "plant.urdf").exists()
    energy = energy_account(result.file) if accountable and run.rows > run.first + 2 else None
    path = result.folder / "report.html"
    return write_page("report.html", path, data, run=result, settings=settings, energy=energy)


def write_comparison(results: Sequence[RunResult], path: Path) -> Path:
    """Write a page with runs side by side: the settings that differ, metrics and plots."""
    differing = differing_settings(results)
    labels = run_labels(results)
    plotted = []
    for label, result in zip(labels, results, strict=True):
        with open_run(result.file) as run:
            joints = traces.joint_traces(run, traces.COMPARED)
            plotted.append({"label": label, "joints": joints, "settle": run.settle, "end": run.end})
    return write_page(
        "comparison.html",
        path,
        plotted,
        runs=results,
        labels=labels,
        differing=differing,
        joints=list(dict.fromkeys(joint for result in results for joint in result.joints)),
        cautions=list(_cautions(results, differing)),
    )


def _cautions(results: Sequence[RunResult], differing: Mapping[str, Any]) -> Iterator[str]:
    if wearer := [key for key in differing if key.startswith(("human.", "wearer.", "plant.side"))]:
        yield f"Not comparable: the wearer differs ({', '.join(wearer)})."
    if len({(result.scenario["settle_s"], result.scored_s) for result in results}) > 1:
        yield "Not comparable: the runs were scored over different stretches of time."
    if len({result.bench and result.bench.recording for result in results}) > 1:
        yield "A bench run follows its own measured motion, so these runs had different wearers."
    if "plant.model" in differing:
        yield "The plants differ, so the joints carry different loads."
    if "seed" in differing:
        yield "The seeds differ, and with them noise, losses and any generated strides."
    if any(key.startswith("straps.") for key in differing):
        yield "The straps differ, so the same motion gives a different strap torque."
