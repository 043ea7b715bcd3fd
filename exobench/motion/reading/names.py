"""Telling from its name what a column holds."""

import re
from typing import NamedTuple

from exobench.errors import suggestion
from exobench.motion.reading.contents import Contents
from exobench.motion.reading.settings import ReadSettings, option
from exobench.motion.sheet import heading
from exobench.signals import JOINTS, GaitEvent

# The degree sign of the Mac and DOS code pages reads as ¡ and ø.
ANGLE_UNITS = dict.fromkeys(("deg", "degs", "degree", "degrees", "°", "º", "¡", "ø", "grad"), "deg")
ANGLE_UNITS |= dict.fromkeys(("rad", "rads", "radian", "radians"), "rad")
CLOCKS = ("time", "frame", "percent")
_SIDES = {"right": "r", "left": "l", "rt": "r", "lt": "l", "r": "r", "l": "l"}
_PARTS = ("hip", "knee", "ankle")
_DIRECTIONS = {
    **dict.fromkeys(("plantarflexion", "plantarflex", "plantarflx", "plantar"), -1),
    **dict.fromkeys(("extension", "ext"), -1),
    **dict.fromkeys(("dorsiflexion", "dorsiflex", "dorsi", "flexion", "flex", "flx", "fe"), 1),
}
_ANGLE_WORDS = ("angles", "angle", "ang", "theta", "sagittal", "sag", "degrees", "deg", "rad")
_WORDS = (*_PARTS, *_DIRECTIONS, *_ANGLE_WORDS, "radians", "joints", "joint", "x", *_SIDES)
_WORDS += ("theia", "noraxon", "myomotion")
# Robots name their angles so, but in a gait lab's file such a name may be a marker's.
_LOOSE_WORDS: tuple[str, ...] = (
    "positions",
    "position",
    "pos",
    "pitch",
    "q",
    "j",
    "leg",
    "exo",
    "encoder",
    "enc",
)
_LOOSE_WORDS += ("actual", "act", "measured", "meas")
_WORDS += _LOOSE_WORDS
_OTHER_QUANTITY = re.compile(r"moment|torque|vel|acc|power|force|marker")
_CLOCK = {
    "time": re.compile(
        r"(?:time(?:stamps?|s)?|t|elapsed(?:time)?|datetime|clock(?:time)?|header"
        r"|zeit|temps|tiempo)(?:in)?(s|secs?|seconds|ms|msec|millis|us|ns)?|(seconds|sec|ms|millis)"
    ),
    "frame": re.compile(r"(?:frames?|samples?|item|packetcounter)(?:number|no|nr|index)?"),
    "percent": re.compile(
        r"(?:percent|pct|%)?(?:of)?(?:gait|stride|gaitcycle|cycle)?(?:percent|%)?"
    ),
}
_FORCE = re.compile(
    r"(right|left|r|l)?(?:v?grfv?|groundreactionforce|groundforce)(right|left|r|l)?(?:v?[xyz]|vertical)?"
)
_SCONE_FORCE = re.compile(r"leg\d*_([rl])\.grf(_norm)?_[xyz]")
_EVENTS = {
    **dict.fromkeys(("hs", "ic", "footstrike", "heelstrike", "initialcontact"), "ic"),
    **dict.fromkeys(("to", "footoff", "toeoff"), "to"),
}


class JointColumn(NamedTuple):
    """What a column's name says about the joint that it holds."""

    joint: str
    """Without a side if the name has none."""
    direction: int
    """-1 if the name says that extension or plantarflexion is positive."""
    unit: str
    says_angle: bool
    loose: bool = False
    """Whether it counts only in a file that has no better names, as RKneePos does."""


def joint_name(name: str) -> JointColumn | None:
    """A name is a joint's if it ends wholly in known words, as Ann:RKneeAngles X does."""
    pieces = re.split(r"[.:]|(?<=\w)/(?=\w*(?:hip|knee|ankle))", _bare(name))[-8:]
    for start in range(len(pieces)):
        owner = " ".join(pieces[:start])
        own = _squashed("".join(pieces[start:]))
        words = _words(own) or []
        parts = set(words) & set(_PARTS)
        sides = {_SIDES[w] for w in words if w in _SIDES}
        if len(parts) == 1 and len(sides) < 2:
            break
    else:
        return None
    if _OTHER_QUANTITY.search(owner) and "ang" not in own:
        return None
    if "x" in words and "pos" in own:  # A position along an axis is a point's.
        return None
    side = sides.pop() if sides else side_in(owner)
    directions = {_DIRECTIONS[word] for word in words if word in _DIRECTIONS}
    unit = next((ANGLE_UNITS[word] for word in words if word in ANGLE_UNITS), "")
    says_angle = bool(directions or set(words) & set(_ANGLE_WORDS))
    # Plantar/Dorsiflexion names an axis, and not which way is positive.
    direction = -1 if directions == {-1} else 1
    loose = bool(set(words) & set(_LOOSE_WORDS))
    return JointColumn(f"{parts.pop()}_{side}".rstrip("_"), direction, unit, says_angle, loose)


def side_in(text: str) -> str:
    """r or l if the text names that side alone, as in `Left leg`. Else nothing."""
    words = re.findall(r"[^\W_]+", text.lower().replace("leg", " "))
    sides = {_SIDES[word] for word in words if word in _SIDES}
    return sides.pop() if len(sides) == 1 else ""


def clock_name(name: str) -> tuple[str, str] | None:
    """Which of CLOCKS a name stands for, and the unit that it includes."""
    for kind, pattern in _CLOCK.items():
        if (text := _squashed(name)) and (found := pattern.fullmatch(text)):
            return kind, "".join(filter(None, found.groups()))
    return None


def force_side(name: str) -> str | None:
    """The foot of a ground force's component."""
    if scone := _SCONE_FORCE.fullmatch(name):
        return scone[1]
    found = _FORCE.fullmatch(_squashed(name.replace(".", ""))) or _FORCE.fullmatch(_squashed(name))
    return _SIDES.get(found[1] or found[2]) if found else None


def gait_event(time: float, side: str, label: str) -> GaitEvent | None:
    """From `Right` and `Foot Strike`, `r` and `hs`, or no side and `RHS`."""
    side = _squashed(side)
    label = _squashed(label)
    if side not in _SIDES:
        side = label[:1]
        label = label[1:]
    known = side in _SIDES and label in _EVENTS
    return GaitEvent(time, f"{_EVENTS[label]}_{_SIDES[side]}") if known else None


def assign(contents: Contents, settings: ReadSettings) -> dict[str, str]:
    """The column for each joint and clock, and for whatever else the user has named."""
    columns = contents.columns
    chosen = {
        key.lower(): named_column(contents, key, name) for key, name in settings.columns.items()
    }
    for part in chosen.keys() & set(_PARTS):
        raise contents.error(f"human.read.columns.{part} needs a side: write {part}_r or {part}_l.")
    candidates: dict[str, list[str]] = {}
    unknown_unit = {}
    passed_over = _too_loose(contents)
    for name in columns.names:
        if name in chosen.values() or name in passed_over:
            continue
        unit = columns.units[name]
        if clock := clock_name(name):
            kind = "percent" if unit.startswith("%") else clock[0]
            if kind == "time" or not chosen.keys() & set(CLOCKS):
                candidates.setdefault(kind, []).append(name)
        elif (found := joint_name(name)) and (not unit or unit in ANGLE_UNITS):
            candidates.setdefault(found.joint, []).append(name)
        elif found:
            unknown_unit[found.joint] = name
    if not (candidates | chosen).keys() & set(JOINTS) and candidates.keys() & set(_PARTS):
        _check_not_left(contents, candidates)
        contents.note("The joints name no side, and are taken for the right leg's.")
        candidates |= {f"{part}_r": candidates[part] for part in _PARTS if part in candidates}
    for target, names in candidates.items():
        if target in chosen or target in _PARTS:
            continue
        if target in JOINTS and len(names) > 1:
            raise contents.error(
                f"two columns could be {target}: {names[0]} and {names[1]}. Choose one, as with"
                f" {option(f'columns.{target}={columns.names.index(names[0]) + 1}')}."
            )
        chosen[target] = target if target in names else names[0]
    for joint in set(JOINTS) & set(columns.names) - chosen.keys() - set(chosen.values()):
        raise contents.error(
            f"{joint} is in {columns.units[joint][:20]!r}, not in deg or rad. If it is an angle,"
            f" give {option(f'columns.{joint}={joint}')} and {option('angle_unit=deg')}."
        )
    for joint in sorted(unknown_unit.keys() & set(JOINTS) - chosen.keys()):
        name = unknown_unit[joint]
        contents.note(
            f"{name} is in {columns.units[name][:20]!r}, so it is not taken for an angle. If it is"
            f" one, give {option(f'columns.{joint}={columns.names.index(name) + 1}')}."
        )
    chosen = {target: name for target, name in chosen.items() if name}
    if not chosen.keys() & set(JOINTS):
        raise contents.error(_no_joints(contents))
    return chosen


def _too_loose(contents: Contents) -> set[str]:
    """The joints' loose names, if the file has others."""
    columns = contents.columns
    found = {name: joint for name in columns.names if (joint := joint_name(name))}
    loose = {name for name, joint in found.items() if joint.loose}
    better = any(columns.units[name] in ("", *ANGLE_UNITS) for name in found.keys() - loose)
    return loose if better else set()


def _check_not_left(contents: Contents, candidates: dict[str, list[str]]) -> None:
    columns = contents.columns
    cells = [cell for name in {"side", "leg"} & {*columns.names} for cell in columns.cells(name)]
    if re.search(r"(?<![a-z])left", contents.title.lower()) or "l" in map(side_in, set(cells)):
        numbers = {p: columns.names.index(candidates[p][0]) + 1 for p in _PARTS if p in candidates}
        options = " ".join(option(f"columns.{part}_l={n}") for part, n in numbers.items())
        raise contents.error(
            "the joints name no side, but the file speaks of the left. For that leg, give"
            f" {options}. For the other, write _r in place of _l."
        )


def named_column(contents: Contents, key: str, given: str | int) -> str:
    """The column that the user has given for `key`, by its name or its number."""
    names = contents.columns.names
    if isinstance(given, int) and 1 <= given <= len(names):
        return names[given - 1]
    if (name := heading(str(given))[0]) and name not in names:
        raise contents.error(
            f"human.read.columns.{key} is {given!r}, and there is no such column."
            f" {suggestion(name, names)[:600]}"
        )
    return name


def _no_joints(contents: Contents) -> str:
    columns = contents.columns
    names = contents.columns.names
    labels = " ".join(f"{name} ({columns.units[name]})" for name in names)
    kinds = {
        "ground forces": r"force|grf|\(n\)",
        "marker positions": r"\(mm\)|\(m\)",
        "IMU readings": r"acc_|gyr_|quat|roll|mat#|euler_x",
        "EMG": r"emg|\(mv\)",
    }
    held = [kind for kind, pattern in kinds.items() if re.search(pattern, labels)]
    listed = ", ".join(name[:40] for name in names[:12]) + (", …" if len(names) > 12 else "")
    remedy = f"If one is a joint's angle, name it, as with {option('columns.knee_r=NAME')}."
    if "IMU readings" in held:
        remedy = "For angles from IMU exports, use exobench convert --imu SEGMENT=FILE."
    what = f"It holds {' and '.join(held)}, in" if held else "It holds"
    return f"there are no joint angles. {what} {len(names)} columns: {listed}. {remedy}"


def _bare(name: str) -> str:
    """Without an OpenSim path or a column's number."""
    return re.sub(r"^/.*/(?=\w+/value$)|/value$|#\d+$", "", name.lower())


def _squashed(name: str) -> str:
    """Letters and digits, without a subject or a struct."""
    return re.sub(r"[^\w%]|_", "", re.sub(r"^.*[:.](?=[a-z]\w\w)", "", _bare(name)))


def _words(text: str, most: int = 8) -> list[str] | None:
    if not text:
        return []
    for word in _WORDS if most else ():
        if text.startswith(word) and (rest := _words(text[len(word) :], most - 1)) is not None:
            return [word, *rest]
    return None
