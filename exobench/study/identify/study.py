"""From logs to a scenario: `exobench.identify`."""

import math
from collections.abc import Mapping, Sequence
from contextlib import ExitStack, suppress
from pathlib import Path
from typing import Any

import numpy as np

from exobench.errors import InputError
from exobench.files.output import check_writable, replacing_table
from exobench.scenarios.folder import hold_folder
from exobench.scenarios.schema import Scenario
from exobench.study.identify import plant_files
from exobench.study.identify.base_scenario import (
    base_scenario,
    split_overrides,
    unknowns_of,
    urdf_of,
)
from exobench.study.identify.estimates import body_estimates, strap_estimates
from exobench.study.identify.fit import MachineFit, fit_machine
from exobench.study.identify.log import SHORTEST_S, RigLog, read_log
from exobench.study.identify.notes import fit_notes
from exobench.study.identify.report import write_report
from exobench.study.identify.result import Identification
from exobench.study.identify.trial import RigTrial
from exobench.study.identify.validation import LogComparison, compare_log, refuse_reversed_log

_PAGE = "report.html"
_OUTPUTS = (plant_files.SCENARIO, plant_files.URDF, plant_files.PLANTS, _PAGE)
_KEPT = 0.75
_SPIKES = 0.001

LogPaths = str | Path | Sequence[str | Path]


def identify(
    logs: LogPaths,
    overrides: Mapping[str, Any] | None = None,
    *,
    out: str | Path,
    test: LogPaths = (),
    scenario: str | Path | Scenario | None = None,
    horizon_ms: float = 250.0,
    save: str | Path | None = None,
    known_masses: bool = False,
    reverse_torque: Sequence[str] = (),
    overwrite: bool = False,
) -> Identification:
    """Fit the plant to logs of a machine, and write scenario.toml and a report to `out`.

    The fit starts from `scenario` with `overrides`, whose `human.read` keys say how to read the
    logs. It is scored on the `test` logs, or else on the last quarter of each log. `save` is a CSV
    file for the predictions of the one test log. With `known_masses`, the scenario's links are
    right, and so give the drives' true torque scale.
    A fit that explains its logs badly is a result with warnings; bad input raises InputError.
    """
    reading, changes = split_overrides(overrides)
    fitted, tested = (
        [read_log(path, reading, reverse_torque) for path in _listed(each)] for each in (logs, test)
    )
    _check(fitted, tested, horizon_ms, save)
    base = base_scenario(scenario, changes, fitted[0].joints)
    folder = Path(out)
    with ExitStack() as resources:
        _claim(folder, save, overwrite, [log.path for log in fitted + tested], resources)
        trials = [_trial(base, log) for log in fitted]
        torque = np.vstack([trial.filtered(trial.command) for trial in trials])
        motion = np.hstack([trial.motion for trial in trials])
        fit = fit_machine(unknowns_of(base, fitted[0].joints, torque, motion, known_masses), trials)
        tests = [_trial(base, log) for log in tested]
        comparisons = _comparisons(base, fit, trials, tests, horizon_ms / 1000)
        result = _write(folder, base, fit, comparisons, horizon_ms)
        if save:
            _save(Path(save), comparisons[0])
    return result


def _listed(paths: LogPaths) -> Sequence[str | Path]:
    return [paths] if isinstance(paths, str | Path) else paths


def _check(
    fitted: list[RigLog], tested: list[RigLog], horizon_ms: float, save: str | Path | None
) -> None:
    if not fitted:
        raise InputError("Give at least one log to fit.")
    shortest = min(fitted + tested, key=lambda log: log.duration)
    if not 1 <= horizon_ms <= (longest := 1000 * (shortest.duration - 0.5)):
        raise InputError(
            f"--horizon-ms is {horizon_ms:g}, but it must be from 1 to {math.floor(longest)}, since"
            f" {shortest.path} lasts {shortest.duration:.3g} s."
        )
    if save and len(tested) != 1:
        raise InputError("--save writes the predictions of one log. Give exactly one --test.")
    for log in fitted + tested:
        if log.joints != fitted[0].joints:
            raise InputError(
                f"{log.path} holds {', '.join(log.joints)}, but {fitted[0].path} holds"
                f" {', '.join(fitted[0].joints)}. All logs must have the same joints."
            )


def _claim(
    folder: Path, save: str | Path | None, overwrite: bool, logs: list[Path], resources: ExitStack
) -> None:
    if (folder / "run.h5").exists():
        raise InputError(f"{folder} holds a run, whose files would be lost. Choose another --out.")
    if save and Path(save).resolve() in [path.resolve() for path in logs]:
        raise InputError(f"--save would replace the log {save}. Choose another name.")
    hold_folder(folder, "", resources)
    for name in _OUTPUTS:
        check_writable(folder / name, overwrite, Path(name).suffix)
    if save and Path(save).exists() and not overwrite:
        raise InputError(f"{save} already exists. Choose another --save, or add --overwrite.")
    if save:
        check_writable(Path(save), overwrite, ".csv")


def _trial(base: Scenario, log: RigLog) -> RigTrial:
    limit = base.actuator.figures.max_torque_nm
    if not base.actuator.max_torque_nm and np.mean(np.abs(log.torque) > limit) > _SPIKES:
        raise InputError(
            f"{log.path} has torques up to {np.abs(log.torque).max():.4g} N·m, but the scenario's"
            f" drives stop at {limit:g}. Check the unit, or set actuator.max_torque_nm."
        )
    return RigTrial.of(log, base.actuator.figures, 1 / base.rates.physics_hz)


def _comparisons(
    base: Scenario, fit: MachineFit, trials: list[RigTrial], tests: list[RigTrial], horizon: float
) -> list[LogComparison]:
    """Those on data that was not fitted come first."""
    plant = plant_files.open_loop_plant(base, urdf_of(base), fit)
    own = [compare_log(fit, plant, trial, "fitted", horizon) for trial in trials]
    others = [
        compare_log(fit, plant, test, "fitted" if _is_among(test, trials) else "test", horizon)
        for test in tests
    ]
    if not all(each.complaint for each in own):
        for each in own + others:
            refuse_reversed_log(each)
    if not tests:
        with suppress(InputError):  # Three quarters may be too little to fit. A note says so.
            others = _held_out(base, fit, trials, horizon)
    return others + own


def _is_among(test: RigTrial, trials: list[RigTrial]) -> bool:
    return any(np.array_equal(test.log.angle, trial.log.angle) for trial in trials)


def _held_out(
    base: Scenario, fit: MachineFit, trials: list[RigTrial], horizon: float
) -> list[LogComparison]:
    """The last quarter of each log, as a fit to the rest predicts it."""
    cuts = [_KEPT * trial.log.duration for trial in trials]
    if min(cuts) < SHORTEST_S:
        return []
    pairs = list(zip(trials, cuts, strict=True))
    heads = [_trial(base, t.log.between(-np.inf, t.log.times[0] + cut)) for t, cut in pairs]
    early = fit_machine(fit.unknowns, heads, check_signs=False)
    plant = plant_files.open_loop_plant(base, urdf_of(base), early)
    return [compare_log(early, plant, t.within(cut), "held out", horizon) for t, cut in pairs]


def _write(
    folder: Path,
    base: Scenario,
    fit: MachineFit,
    comparisons: list[LogComparison],
    horizon_ms: float,
) -> Identification:
    bodies = fit.body_draws()
    straps = fit.strap_draws()
    draws = [plant_files.stored_plant(fit, *pair) for pair in zip(bodies, straps, strict=True)]
    # The end of a log may be still, and its fit is not the one that is written.
    warnings = [each.complaint for each in comparisons if each.score.role != "held out"]
    warnings = list(dict.fromkeys(filter(None, warnings)))
    logs = [each.trial.log for each in comparisons]
    changed = plant_files.write_plant(folder, base, urdf_of(base), fit, draws, logs, warnings)
    parameters = (*strap_estimates(fit, straps), *body_estimates(fit, bodies))
    result = Identification(
        scenario=folder / plant_files.SCENARIO,
        urdf=folder / plant_files.URDF,
        page=folder / _PAGE,
        horizon_ms=horizon_ms,
        parameters=parameters,
        scores=tuple(each.score for each in comparisons),
        warnings=tuple(warnings),
        notes=tuple(dict.fromkeys([*fit_notes(fit, parameters, comparisons), *changed])),
    )
    write_report(result, comparisons)
    return result


def _save(path: Path, comparison: LogComparison) -> None:
    trial = comparison.trial
    times = trial.log.times[0] + trial.times[comparison.paths.starts]
    rows = np.column_stack([times, np.degrees(comparison.paths.ends)])
    with replacing_table(path) as file:
        np.savetxt(
            file, rows, "%.6f", ",", header=",".join(["time", *trial.log.joints]), comments=""
        )
