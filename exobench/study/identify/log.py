"""Reading a rig log. Formats, columns and clocks are those of recordings, but no range is human."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import h5py
import numpy as np
from numpy.typing import NDArray

from exobench.analysis.reader import open_run
from exobench.errors import InputError
from exobench.motion.reading import names
from exobench.motion.reading.clock import row_times
from exobench.motion.reading.contents import Contents
from exobench.motion.reading.formats import file_of, open_file
from exobench.motion.reading.rows import Rows, tidy
from exobench.motion.reading.settings import ReadSettings, for_joint, option
from exobench.signals import JOINTS, Vector

Flags = NDArray[np.bool_]
SHORTEST_S = 2.0
_LOWEST_RATE_HZ = 20
_STILL_DEG = 1.0
_NEWTON_METRES = {"": 1.0, "nm": 1.0, "mnm": 1e-3, "nmm": 1e-3, "ncm": 1e-2}
_RADIANS = {"deg": np.pi / 180, "rad": 1.0}


@dataclass(frozen=True)
class RigLog:
    """A machine's logged motion, in SI units. Arrays have a row a stamp, and a column a joint."""

    path: Path
    joints: tuple[str, ...]
    times: Vector
    angle: Vector
    torque: Vector
    velocity: Vector
    """NaN where it was not logged, like `wearer`."""
    wearer: Vector
    strap_torque: Vector | None = None
    """Only a simulated run knows it."""
    notes: tuple[str, ...] = ()

    @property
    def duration(self) -> float:
        return float(self.times[-1] - self.times[0])

    @property
    def worn(self) -> Flags:
        """For each joint, whether the wearer's angle is known."""
        return np.isfinite(self.wearer[0])

    def between(self, start: float, stop: float) -> "RigLog":
        """The rows from `start` to `stop`, on the log's own clock."""
        rows = (start <= self.times) & (self.times <= stop)
        arrays = {k: v[rows] for k, v in vars(self).items() if isinstance(v, np.ndarray)}
        return replace(self, **arrays)  # type: ignore[arg-type]


def read_log(path: str | Path, settings: ReadSettings, reverse: Sequence[str] = ()) -> RigLog:
    """A table in any format of recordings, or a run. The torque of `reverse` joints is negated."""
    path = file_of(path)
    is_run = path.suffix == ".h5" and h5py.is_hdf5(path)
    log = _from_run(path, settings) if is_run else _from_table(path, settings)
    for joint in set(reverse) - set(log.joints):
        raise InputError(f"--reverse-torque names {joint}, but {path} has {', '.join(log.joints)}.")
    _check(log)
    return replace(log, torque=log.torque * np.where(np.isin(log.joints, reverse), -1, 1))


def _check(log: RigLog) -> None:
    if len(log.times) < 2 or log.duration < SHORTEST_S - 0.05:
        raise InputError(f"{log.path} is too short: a fit needs at least {SHORTEST_S:g} s.")
    if (rate := len(log.times) / log.duration) < _LOWEST_RATE_HZ:
        raise InputError(
            f"{log.path} has {rate:.3g} rows a second, but a fit needs {_LOWEST_RATE_HZ}."
        )
    if (span := np.degrees(_span(log.angle)).max()) < _STILL_DEG:
        raise InputError(f"{log.path} holds no motion: no joint moves by more than {span:.2g}°.")
    if not log.torque.any():
        raise InputError(
            f"{log.path} holds no torque: it is zero throughout. A free swing cannot tell a heavy"
            " leg from a light one."
        )


def _span(angle: Vector) -> Vector:
    """The range of each column, less what noise and glitches add."""
    return np.ptp(np.nanpercentile(angle, [1, 99], axis=0), axis=0)


def _from_run(path: Path, settings: ReadSettings) -> RigLog:
    with open_run(path) as run:
        rows = slice(0, run.rows)
        if run.read("ground/force", rows).any():
            raise InputError(
                f"{path} walks on the treadmill, but a fit needs legs that swing from a fixed"
                " pelvis."
            )
        datasets = ("exo/angle", "exo/torque", "human/angle", "straps/torque")
        angle, torque, wearer, straps = (run.read(name, rows) for name in datasets)
        times = np.arange(run.rows) / run.rate
    absent = np.full(angle.shape, np.nan)
    wearer = wearer if straps.any() else absent
    notes = ("It is a simulated run, so the fit tells nothing of real hardware.",)
    log = RigLog(path, run.joints, times, angle, torque, absent, wearer, straps, notes)
    return log.between(settings.start_s or 0.0, settings.stop_s or np.inf)


def _from_table(path: Path, settings: ReadSettings) -> RigLog:
    contents = open_file(path, settings)
    chosen = names.assign(contents, settings)
    sources = {joint: chosen[joint] for joint in JOINTS if joint in chosen}
    sources |= dict(_companions(contents, chosen, settings))
    columns = {key: contents.columns.numbers(name) for key, name in sources.items()}
    for joint in set(JOINTS) & set(chosen):
        for kind, values in contents.drives.get(chosen[joint], {}).items():
            # A ROS bag's, which go by the column of the angle, and so take its radians.
            if (key := f"{kind}_{joint}") not in settings.columns:
                columns[key] = values if kind == "torque" else np.radians(values)
                sources[key] = chosen[joint]
    count = max(map(len, columns.values()))
    if count < 2:
        raise contents.error("a log needs at least two rows below this.")
    with np.errstate(all="ignore"):
        rows = Rows(row_times(contents, chosen, settings, count), columns, np.arange(count))
        if any(len(each) != count for each in (rows.times, *columns.values())):
            raise contents.error(f"{', '.join(sources.values())} differ in length.")
        tidy(contents, rows, settings)
    units = _angle_units(contents, rows, sources, settings)
    signals = [_joint(contents, rows, sources, settings, j, units[j]) for j in rows.joints]
    angle, torque, velocity, wearer = np.stack(signals, axis=-1)
    notes = tuple(contents.origin.notes)
    return RigLog(
        path, tuple(rows.joints), rows.times, angle, torque, velocity, wearer, None, notes
    )


def _companions(
    contents: Contents, chosen: dict[str, str], settings: ReadSettings
) -> Iterator[tuple[str, str]]:
    """The column of each joint's torque, velocity and wearer, where it has one."""
    joints = [joint for joint in JOINTS if joint in chosen]
    for joint in joints:
        for kind in ("torque", "velocity", "wearer"):
            key = f"{kind}_{joint}"
            stems = (joint, chosen[joint])
            spellings = [each for stem in stems for each in (f"{kind}_{stem}", f"{stem}_{kind}")]
            spellings += [kind] * (len(joints) == 1)
            found = next((each for each in spellings if each in contents.columns.names), None)
            if name := chosen.get(key, None if key in settings.columns else found):
                yield key, name


def _stated(contents: Contents, name: str) -> str:
    """The angle's unit in a heading such as `knee_r (rad)`, `knee_r_rad` or `speed (rad/s)`."""
    unit = contents.columns.units[name].partition("/")[0].strip()
    known = names.joint_name(name)
    return names.ANGLE_UNITS.get(unit) or (known.unit if known else "")


def _angle_units(
    contents: Contents, rows: Rows, sources: dict[str, str], settings: ReadSettings
) -> dict[str, str]:
    given = settings.angle_unit
    units = {
        joint: (for_joint(given, joint) if isinstance(given, dict) else given)
        or _stated(contents, sources[joint])
        or contents.angle_unit
        for joint in rows.joints
    }
    if not any(units.values()):
        span = max(float(_span(rows.columns[joint])) for joint in units)
        if span < 2 * np.pi:
            raise contents.error(
                f"it holds next to no motion: no joint moves by more than {span:.2g}°. If the"
                f" angles are in radians, give {option('angle_unit=rad')}. To fit so small a"
                " motion, give deg."
            )
    if any(not unit and sources[joint] != joint for joint, unit in units.items()):
        contents.note("The angles state no unit, and are taken for degrees.")
    return {joint: unit or "deg" for joint, unit in units.items()}


def _joint(
    contents: Contents,
    rows: Rows,
    sources: dict[str, str],
    settings: ReadSettings,
    joint: str,
    unit: str,
) -> Vector:
    """Angle, torque, velocity and the wearer's angle. A joint's sign holds for all four."""

    def column(key: str) -> Vector:
        values = rows.columns.get(key, np.full(len(rows.times), np.nan))
        known = np.isfinite(values)
        if not known.any():
            return values
        gap = np.diff(rows.times[known], prepend=rows.times[0], append=rows.times[-1]).max()
        if gap > settings.longest_gap_s + 1e-6:
            raise contents.error(
                f"{sources[key]} has a gap of {gap:.3g} s. Choose a whole stretch, with"
                f" {option('start_s=N')} and stop_s."
            )
        return np.interp(rows.times, rows.times[known], values[known])

    def radians(key: str) -> Vector:
        own = _stated(contents, sources[key]) if key in sources and key != joint else ""
        return column(key) * _RADIANS[own or unit]

    torque = column(f"torque_{joint}")
    if np.isnan(torque).all():
        raise contents.error(
            f"it holds no torque for {joint}. Add a column torque_{joint} in N·m, or name yours"
            f" with {option(f'columns.torque_{joint}=NAME')}. Write zeros for a passive joint."
        )
    if (name := sources[f"torque_{joint}"]) != sources[joint]:
        torque *= _torque_unit(contents, name)
    angle = np.unwrap(radians(joint))
    velocity = radians(f"velocity_{joint}")
    if np.isfinite(velocity).all() and not _is_rate_of(velocity, angle, rows.times):
        contents.note(f"velocity_{joint} is not the rate of {joint} in its unit, and is left out.")
        velocity = np.full(len(angle), np.nan)
    named = names.joint_name(sources[joint])
    sign = for_joint(settings.sign, joint) or (named.direction if named else 1)
    zero = np.radians(for_joint(settings.offset_deg, joint) or 0)
    signals = np.array([angle, torque, velocity, radians(f"wearer_{joint}")])
    return sign * signals + np.array([zero, 0, 0, zero])[:, None]


def _torque_unit(contents: Contents, name: str) -> float:
    unit = contents.columns.units[name]
    if (size := _NEWTON_METRES.get("".join(filter(str.isalpha, unit)))) is None:
        raise contents.error(f"{name} is in {unit[:20]!r}, but torque must be in N·m.")
    return size


def _is_rate_of(velocity: Vector, angle: Vector, times: Vector) -> bool:
    """Whether it adds up to the angle's change over each tenth of a second."""
    marks = np.arange(times[0], times[-1], 0.1)
    travel = np.append(0, np.cumsum(np.diff(times) * (velocity[1:] + velocity[:-1]) / 2))
    summed, moved = (np.diff(np.interp(marks, times, each)) for each in (travel, angle))
    return bool(np.linalg.norm(summed - moved) <= 0.3 * np.linalg.norm(moved))
