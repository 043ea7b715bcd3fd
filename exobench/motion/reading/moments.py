"""A recording's joint moments: finding their columns, and telling their unit and their sign."""

import re
from pathlib import Path

import numpy as np

from exobench.errors import InputError
from exobench.motion.moment_model import MomentModel
from exobench.motion.reading import names
from exobench.motion.reading.clock import row_times
from exobench.motion.reading.contents import Contents
from exobench.motion.reading.formats import open_file
from exobench.motion.reading.rows import Rows
from exobench.motion.reading.settings import ReadSettings, for_joint, option
from exobench.motion.recording import Recording
from exobench.signals import JOINTS, Vector, moment_channel

COMPANIONS = (".moments.sto", ".moments.mot", ".moments.csv")
"""The endings of a file of moments that lies beside a recording."""
_UNIT_IN_NAME = re.compile(r"_(nmm?(?:_?(?:per_?)?kg)?)$")
_UNITS = {"nm": "Nm", "nmkg": "Nm/kg", "nmm": "Nmm", "nmmkg": "Nmm/kg"}
_PEAKS_NM_PER_KG = (0.08, 4.5)
"""What the largest moment of a leg can be, from standing to running."""
_CHECKED_S = 20.0
_OPPOSITE = -0.5
_DOUBTFUL = -0.15
"""Between these two correlations with the estimate, the sign cannot be told."""
_UNLIKE = 0.3


class MomentReader:
    """Call `columns` before the rows are tidied, and `understand` after."""

    def __init__(
        self, path: Path, contents: Contents, settings: ReadSettings, mass_kg: float
    ) -> None:
        """`mass_kg` is the wearer's. It counts if neither the settings nor the file give one."""
        self._contents = contents
        self._settings = settings
        self._mass = settings.mass_kg or contents.mass_kg or mass_kg
        beside = (each for ending in COMPANIONS if (each := path.with_suffix(ending)).is_file())
        self._file = settings.moments_file or next(beside, None)
        self._source = open_file(self._file, ReadSettings()) if self._file else contents
        self._found = self._find()

    def columns(self, times: Vector) -> dict[str, Vector]:
        """Each moment at the rows' `times`, as the file has it."""
        source = self._source
        found = {
            moment_channel(joint): source.columns.numbers(name)
            for joint, (name, _) in self._found.items()
        }
        if not self._file:
            return {name: column for name, column in found.items() if len(column) == len(times)}
        if not found:
            raise source.error("it has no column of moments, such as hip_flexion_r_moment.")
        clocks = {kind[0]: n for n in source.columns.names if (kind := names.clock_name(n))}
        own = row_times(source, clocks, ReadSettings(), max(map(len, found.values())))
        if (np.diff(own) <= 0).any() or own[0] >= times.max() or own[-1] <= times.min():
            raise source.error(
                f"its times must rise, and overlap the recording's {times.min():g} to"
                f" {times.max():g} s."
            )
        return {n: np.interp(times, own, column, np.nan, np.nan) for n, column in found.items()}

    def understand(self, rows: Rows) -> None:
        """Turn the moments among `rows` into N·m, positive in flexion and dorsiflexion."""
        joints = []
        for joint in JOINTS:
            column = rows.columns.get(moment_channel(joint), np.zeros(0))
            if joint in self._found and joint in rows.columns and np.nan_to_num(column).any():
                joints.append(joint)
            else:
                rows.columns.pop(moment_channel(joint), None)
        if not joints:
            return
        sizes = [np.nanpercentile(np.abs(rows.columns[moment_channel(j)]), 99) for j in joints]
        model = MomentModel(Recording(rows.times, {j: rows.columns[j] for j in rows.joints}), 1.0)
        for joint in joints:
            peak = max(
                size
                for other, size in zip(joints, sizes, strict=True)
                if self._label(other) == self._label(joint)
            )
            column = rows.columns[moment_channel(joint)]
            sign = self._sign(joint, column, rows.times - rows.times[0], model)
            rows.columns[moment_channel(joint)] = sign * self._scale(joint, peak) * column
            self._contents.origin.sources[moment_channel(joint)] = self._found[joint][0]

    def _find(self) -> dict[str, tuple[str, int]]:
        """By joint: the column, and the sign that its name suggests."""
        found: dict[str, tuple[str, int]] = {}
        columns = self._source.columns.names
        for name in columns:
            bare = _UNIT_IN_NAME.sub("", name)
            own = names.joint_name(re.sub("moments?", "", bare)) if "moment" in name else None
            if own and own.joint in JOINTS:
                if own.joint in found:
                    raise self._source.error(
                        f"two columns could be the moment of {own.joint}:"
                        f" {found[own.joint][0]} and {name}. Remove or rename one."
                    )
                # Plug-in Gait gives the external moment, which the muscles oppose.
                external = re.search(r"(^|:)[rl](hip|knee|ankle)moment_x$", name)
                found[own.joint] = name, -1 if external else own.direction
        for joint in JOINTS if not self._file else ():
            if (given := self._settings.columns.get(moment_channel(joint))) == "":
                found.pop(joint, None)
            elif given is not None:
                found[joint] = names.named_column(self._contents, moment_channel(joint), given), 1
        return found

    def _label(self, joint: str) -> str:
        """The unit as the file writes it, in letters alone."""
        name = self._found[joint][0]
        in_name = _UNIT_IN_NAME.search(name)
        written = in_name[1] if in_name else self._source.columns.units[name]
        # A C3D file's points have no unit of their own.
        return re.sub(r"per|other|^mm$|[^a-z%]", "", written)

    def _scale(self, joint: str, peak: float) -> float:
        """What turns the joint's column into N·m."""
        mass = self._mass
        name = self._found[joint][0]
        scales = {"Nm": 1.0, "Nm/kg": mass, "Nmm/kg": mass / 1000, "Nmm": 1e-3}
        low, high = _PEAKS_NM_PER_KG
        fitting = [unit for unit, scale in scales.items() if low <= peak * scale / mass <= high]
        label = self._label(joint)
        remedy = f"Give {option('moment_unit=UNIT')}, with one of {', '.join(scales)}"
        if not (unit := self._settings.moment_unit or _UNITS.get(label)):
            if label:
                written = self._source.columns.units[name][:20]
                raise self._source.error(f"{name} is in {written!r}, which is not read. {remedy}.")
            if not fitting:
                raise self._source.error(
                    f"the moments reach {peak:.3g}, which fits no unit for {mass:g} kg. {remedy},"
                    " or correct human.mass_kg."
                )
            unit = fitting[0]
        elif fitting and unit not in fitting and not self._settings.moment_unit:
            raise self._source.error(
                f"{name} is headed {unit}, but moments up to {peak:.3g} fit {fitting[0]} for"
                f" {mass:g} kg. {remedy}."
            )
        if unit != "Nm":
            of_mass = f", and multiplied by a mass of {mass:.4g} kg" if "kg" in unit else ""
            self._note(f"The moments are read as {unit}{of_mass}.")
        return scales[unit]

    def _sign(self, joint: str, column: Vector, times: Vector, model: MomentModel) -> int:
        """As the user says. Else as the name says, unless the walk shows otherwise."""
        if given := for_joint(self._settings.moment_sign or {}, joint):
            return given
        name, sign = self._found[joint]
        known = np.isfinite(column)
        start = times[known][np.abs(column[known]).argmax()] - _CHECKED_S / 2
        known &= (times >= start) & (times <= max(start, 0) + _CHECKED_S)
        cycle = model.cycle(times[known])
        walks = cycle.walking == 1
        if not walks.any():
            self._note("The moments' signs are taken as named: only a walk lets them be checked.")
            return sign
        usual = model.moment(joint, times[known], cycle)[walks]
        own = sign * column[known][walks]
        if joint[:-2] != "ankle":  # Its mean is most of an ankle's moment, and elsewhere an offset.
            own = own - own.mean()
            usual = usual - usual.mean()
        correlation = own @ usual / (np.linalg.norm(own) * np.linalg.norm(usual) + 1e-12)
        setting = option(f"moment_sign.{joint}")
        if correlation < _OPPOSITE:
            self._note(
                f"{name} runs opposite to the moment of a walk, so its sign is reversed. To keep"
                f" it, give {setting}={sign}."
            )
            return -sign
        if correlation < _DOUBTFUL:
            raise InputError(
                f"{self._source.columns.place()}: {name} may have the opposite sign: it correlates"
                f" at {correlation:.2f} with the moment of a walk. Give {setting}=1 if it is"
                " positive when the muscles flex or dorsiflex the joint, and else -1."
            )
        if correlation < _UNLIKE:
            self._note(
                f"{name} hardly resembles the moment of a level walk. Unless the gait is unusual,"
                " check that each foot had a force plate to itself."
            )
        return sign

    def _note(self, text: str) -> None:
        if text not in self._contents.origin.notes:
            self._contents.note(text)
