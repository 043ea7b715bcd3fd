"""A joint's column as radians with flexion positive, or a refusal of what no person does."""

from collections.abc import Mapping

import numpy as np

from exobench.motion.reading.axes import components
from exobench.motion.reading.contents import Contents
from exobench.motion.reading.names import ANGLE_UNITS, JointColumn, joint_name
from exobench.motion.reading.pace import check_pace
from exobench.motion.reading.rows import Rows, angles_at
from exobench.motion.reading.settings import ReadSettings, for_joint, option
from exobench.signals import Vector

_USUAL_DEG = {"hip": (-45, 130), "knee": (-15, 140), "ankle": (-45, 45)}
"""Where a joint's median lies, with room for a lab's own zero."""
_BENT_DEG = 20
"""No knee bends backwards by more."""
_JUMP_DEG = 25
_FASTEST_DEG_S = 2500
_MOST_TURNS = 2


def understand(
    contents: Contents, rows: Rows, sources: Mapping[str, str], settings: ReadSettings
) -> None:
    """Replace each joint's column in `rows`, given the file's name for it."""
    names = {
        joint: joint_name(name) or JointColumn(joint, 1, "", True)
        for joint, name in sources.items()
    }
    units = _units(contents, rows, sources, names, settings)
    degrees = {}
    for joint, name in sources.items():
        raw = np.degrees(rows.columns[joint]) if units[joint] == "rad" else rows.columns[joint]
        sign: int | None = for_joint(settings.sign, joint)
        offset = for_joint(settings.offset_deg, joint)
        stated = raw
        raw = raw if offset and abs(offset) > 180 else _without_turns(contents, joint, raw)
        if sign is None and names[joint].direction < 0:
            sign = -1
            contents.note(f"{joint} is reversed, since its name is {name}.")
        elif sign is None and joint.startswith("knee"):
            sign = _knee_sign(contents, joint, raw, offset or 0)
        degrees[joint] = (sign or 1) * raw + (offset or 0)
        _check_range(contents, rows, joint, degrees[joint], settings)
        for kind, column in contents.drives.get(name, {}).items():
            rows.columns[f"{kind}_{joint}"] = (sign or 1) * column[rows.numbers]
        exact = units[joint] == "rad" and not offset and raw is stated
        rows.columns[joint] = (
            (sign or 1) * rows.columns[joint] if exact else np.radians(degrees[joint])
        )
    check_pace(contents, rows.times, degrees)
    for joint in degrees:
        if for_joint(settings.sign, joint) is None and _runs_backwards(joint, rows.times, degrees):
            doubt = (
                f"{joint} moves against the knee, unlike in forward gait. If flexion is negative in"
                f" it, give {option(f'sign.{joint}=-1')}; if it is right, give 1."
            )
            # The plain table defines its signs, and ankles differ too much to be sure.
            if joint.startswith("hip") and sources[joint] != joint:
                raise contents.error(doubt)
            contents.note(doubt)


def _units(
    contents: Contents,
    rows: Rows,
    sources: Mapping[str, str],
    names: Mapping[str, JointColumn],
    settings: ReadSettings,
) -> dict[str, str]:
    given = settings.angle_unit
    units = {}
    for joint, name in sources.items():
        own = for_joint(given, joint) if isinstance(given, dict) else given
        stated = ANGLE_UNITS.get(contents.columns.units[name]) or names[joint].unit
        units[joint] = own or stated or contents.angle_unit
    peak = {joint: np.nanmax(np.abs(rows.columns[joint])) for joint in sources}
    span = {j: np.nanmax(rows.columns[j]) - np.nanmin(rows.columns[j]) for j in sources}
    unstated = [joint for joint in sources if not units[joint]]
    small = [joint for joint in unstated if 0 < peak[joint] < np.pi]
    choice = f"Give {option('angle_unit=rad')} or deg"
    others = {units[joint] for joint in sources} - {""}
    all_small = small and all(peak[joint] < np.pi for joint in unstated)
    if all_small and others == {"rad"} and max(span[joint] for joint in small) < 0.2:
        contents.note(f"{', '.join(small)} hardly moves, and takes the others' unit: radians.")
        return dict.fromkeys(sources, "rad")
    as_gait = [joint for joint in small if _is_gait_in_radians(joint, rows.columns[joint])]
    if all_small and (as_gait or others != {"deg"}):
        markers = any(
            not names[joint].says_angle and len(components(contents, sources[joint])) > 1
            for joint in small
        )
        # A degree or two of sway would be a deep squat, or a knee that bends both ways.
        odd = any(_odd_in_radians(joint, rows.columns[joint]) for joint in small)
        if markers or odd or max(span[joint] for joint in small) < 0.2:
            other = "metres" if markers else "degrees"
            raise contents.error(
                f"no angle exceeds {max(peak[joint] for joint in small):.3g}, which could be"
                f" radians or {other}. {choice}."
            )
        contents.note("No angle exceeds π, so they are taken for radians.")
        return {joint: unit or "rad" for joint, unit in units.items()}
    for joint in small if max(span.values()) > 20 else ():
        remedy = option(f"angle_unit.{joint}=rad")
        if joint in as_gait:
            raise contents.error(
                f"{joint} never exceeds {peak[joint]:.3g}, as if it alone were in radians. Give"
                f" {remedy} or deg."
            )
        if span[joint] > 0.2:
            contents.note(
                f"{joint} stays under {peak[joint]:.3g}, and is taken for degrees like the others."
                f" If it does move, give {remedy}."
            )
    if any(sources[joint] != joint for joint in unstated):
        contents.note("The angles state no unit, and are taken for degrees.")
    in_degrees = not given and "rad" not in units.values()
    if in_degrees and max(peak.values()) < np.pi and max(span.values()) > 0.5:
        contents.note(f"The file says degrees, but its angles look like radians. {choice}.")
    return {joint: unit or "deg" for joint, unit in units.items()}


def _is_gait_in_radians(joint: str, values: Vector) -> bool:
    """Whether it has a walking joint's range, if read so. A braced joint only sways."""
    known = values[~np.isnan(values)]
    span = np.ptp(known)
    if joint.startswith("hip"):
        return bool(0.45 < span < 1.2 and np.abs(known).min() < 0.2 and np.abs(known).max() < 0.95)
    if joint.startswith("knee"):
        straight = np.abs(known).min() < 0.3
        return bool(0.7 < span < 1.5 and straight and _skew(np.abs(known)) > 0.3)
    pushes_off = len(known) > 10 and abs(_skew(np.diff(known))) > 0.3
    return bool(0.3 < span < 0.9 and np.abs(known).max() < 0.7 and pushes_off)


def _odd_in_radians(joint: str, values: Vector) -> bool:
    both_ways = min(np.nanmax(values), -np.nanmin(values)) > 0.9
    return bool(both_ways or (not joint.startswith("ankle") and np.nanmin(np.abs(values)) > 0.8))


def _without_turns(contents: Contents, joint: str, degrees: Vector) -> Vector:
    """Inverse kinematics may settle a whole turn off, and some devices count from 0 to 360°."""
    known = ~np.isnan(degrees)
    turns = np.round(degrees / 360)
    wrapped = degrees - 360 * turns
    steps = np.abs(np.diff(wrapped[known]))
    # A mark for a missing value, such as 999, would not join its neighbours.
    joins = (steps[np.diff(turns[known]) != 0] < _JUMP_DEG).all()
    if not (turns[known].any() and joins and np.ptp(wrapped[known]) < 180):
        return degrees
    if np.abs(turns[known]).max() > _MOST_TURNS:
        return degrees
    count = np.count_nonzero(turns[known])
    contents.note(f"{joint} is a whole turn off in {count} rows. The 360° are removed.")
    return wrapped


def _knee_sign(contents: Contents, joint: str, degrees: Vector, offset: float) -> int:
    low, high = np.nanpercentile(degrees, [1, 99])
    found = f"{joint} runs from {low:.0f}° to {high:.0f}°"
    if low > 75 and high > 160 and not offset:
        raise contents.error(
            f"{found}, as if a straight knee were 180°. If so, give {option('sign.knee=-1')}"
            f" {option('offset_deg.knee=180')}. If not, give the sign 1."
        )
    fits = [sign for sign, least in ((1, low), (-1, -high)) if least + offset > -_BENT_DEG]
    if len(fits) == 1 and not (fits == [1] and offset and low + high < 0):
        if fits == [-1]:
            contents.note(f"{found}, so its flexion is negative. It is reversed.")
        return fits[0]
    if len(fits) == 2 and (high - low < 10 or (low + high > -2 and not offset)):
        return 1
    raise contents.error(
        f"{found}, which does not tell the sign of flexion. Give {option('sign.knee=1')} or -1,"
        f" and if straight is not zero, {option('offset_deg.knee=N')}."
    )


def _check_range(
    contents: Contents, rows: Rows, joint: str, degrees: Vector, settings: ReadSettings
) -> None:
    part = joint[:-2]
    row = int(np.nanargmax(np.abs(degrees)))
    if abs(degrees[row]) > 180:
        raise contents.error(
            f"{joint} is {degrees[row]:g}°, which no joint reaches. Leave a missing value empty, or"
            f" give {option('angle_unit=deg')} or {option(f'offset_deg.{part}=N')}.",
            rows.line(row),
        )
    (low, high) = _USUAL_DEG[part]
    median = float(np.nanmedian(degrees))
    backwards = part == "knee" and np.nanpercentile(degrees, 1) < -1.5 * _BENT_DEG
    offset = for_joint(settings.offset_deg, joint)
    if backwards or not (low <= median <= high or (offset is not None and abs(median) < 60)):
        guess = -90 * round(median / 90) or "N"
        doubt = (
            f"{joint} lies around {median:.0f}° and reaches {degrees[row]:.0f}°, which is not"
            " humanly plausible."
        )
        if offset != 0 or for_joint(settings.sign, joint) is None:
            raise contents.error(
                f"{doubt} Flexion and dorsiflexion are positive, and standing is zero. Give"
                f" {option(f'offset_deg.{part}={guess}')} if the lab's"
                f" zero differs, or {option(f'sign.{part}=1')} or -1. To keep it as it is, give"
                " both, the offset as 0."
            )
        contents.note(doubt)
    known = ~np.isnan(degrees)
    steps = np.abs(np.diff(degrees[known]))
    times = rows.times[known]
    jumps = np.flatnonzero(steps > np.maximum(_JUMP_DEG, _FASTEST_DEG_S * np.diff(times)))
    if len(jumps):
        contents.note(
            f"{joint} jumps faster than a joint can move, {len(jumps)} times, first by"
            f" {steps[jumps[0]]:.0f}° at {times[jumps[0]]:.2f} s. That is left as it is."
        )


def _runs_backwards(joint: str, times: Vector, degrees: Mapping[str, Vector]) -> bool:
    """In gait the hip flexes while the knee is bent, and the ankle is quickest pushing off."""
    knee = f"knee{joint[-2:]}"
    if joint == knee or knee not in degrees or times[-1] - times[0] < 0.9:
        return False
    grid = np.arange(times[0], min(times[-1], times[0] + 300), 0.02)
    own, bend = (angles_at(grid, times, degrees[each]) for each in (joint, knee))
    # A gait's knee is nearly straight for most of a stride.
    if bend.std() < 10 or own.std() < 3 or _skew(bend) < 0.3 or np.gradient(own).std() < 0.1:
        return False
    if joint.startswith("hip"):
        return bool(np.corrcoef(np.gradient(own), bend)[0, 1] < -0.35)
    lagged = np.corrcoef(np.gradient(bend)[5:], own[:-5])[0, 1]
    return bool(lagged < -0.1 and _skew(np.gradient(own)) > 0.2)


def _skew(values: Vector) -> float:
    return float(np.mean((values - values.mean()) ** 3) / values.std() ** 3)
