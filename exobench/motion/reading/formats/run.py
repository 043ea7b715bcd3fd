"""Our own run.h5, as a recording of its wearer."""

from pathlib import Path
from typing import Any

import numpy as np

from exobench.errors import InputError
from exobench.motion.reading.contents import Arrays, Contents
from exobench.motion.recording import Origin
from exobench.signals import GaitEvent


def read(path: Path) -> Contents:
    """The wearer's motion in a run.h5 of ours."""
    from exobench.files.hdf import DAMAGE, open_hdf

    try:
        with open_hdf(path) as file:
            if "scenario" not in file.attrs or "format_version" not in file.attrs:
                raise InputError(f"{path} is an HDF5 file, but not a run of exobench.")
            if (version := int(file.attrs["format_version"])) > 1:
                raise InputError(f"{path} has the later format {version}. Upgrade exobench.")
            return _contents(path, file)
    except DAMAGE as error:
        raise InputError(f"{path} is damaged, or still being written: {error}") from error


def _contents(path: Path, file: Any) -> Contents:
    def floats(name: str) -> Any:
        return np.asarray(file[name][()], float)

    times = floats("time").ravel()
    origin = Origin("exobench run", simulated=True)
    if (status := str(file.attrs["status"])) != "complete":
        origin.notes.append(f"The run is {status}.")
    columns = {"time (s)": times}
    joints = file["human/pose"].attrs["joints"]
    pose = floats("human/pose")[: len(times)]
    columns |= {f"{joint} (rad)": pose[:, index] for index, joint in enumerate(joints)}
    if (force := floats("ground/force")[: len(times)]).any():
        columns |= {"grf_r": force[:, 0], "grf_l": force[:, 1]}
    # The knee rig's readings are in /sensors itself, and each other sensor has a group there.
    for group in ("sensors", *(f"sensors/{label}" for label in file.get("sensors", ()))):
        if f"{group}/time" in file and len(stamps := floats(f"{group}/time")):
            latest = np.maximum(np.searchsorted(stamps, times + 1e-9) - 1, 0)
            for name, member in file[group].items():
                # Force and torque are named by joint, and must not pass for angles.
                if name not in ("time", *joints) and hasattr(member, "shape"):
                    columns.setdefault(name, floats(member.name).ravel()[latest])
    contents = Contents(Arrays(path, columns), origin)
    if "gait_events" in file:
        pairs = zip(floats("gait_events/time"), file["gait_events/name"].asstr()[()], strict=False)
        contents.events = [GaitEvent(float(time), name) for time, name in pairs]
    return contents
