"""Fits the bundled gait model: `python -m exobench.study.training.bundled_gait FOLDER`."""

import argparse
from dataclasses import replace
from functools import cache
from pathlib import Path

import numpy as np

from exobench.errors import InputError, suggestion
from exobench.predictors.ppca_mhe.gait_model import BUNDLED, GaitModel
from exobench.signals import GaitEvent
from exobench.study.series import Series, read_series
from exobench.study.strides import KINDS, Cut, cut_strides
from exobench.study.training.ppca import train_gait_model

WALKS = {
    "moore": ("moore_start", "moore_stop"),
    "wang": ("wang_walk_1.0", "wang_walk_1.25"),
    "fukuchi19": ("fukuchi19_slow",),
    "fukuchi42": ("fukuchi42_slow",),
    "vanderzee": ("vanderzee",),
    # Their licence is unknown, so nothing is fitted to them.
    "darmstadt": (),
    "stanford": (),
}
CREDIT = (
    "Fukuchi, Fukuchi and Duarte (2018), doi:10.6084/m9.figshare.5722711, CC BY 4.0",
    "Moore, Hnat and van den Bogert (2015), doi:10.5281/zenodo.13030, CC0",
    "Wang, Basu, Durandau and Sartori, doi:10.5281/zenodo.6457662, Apache-2.0",
    "van der Zee, Mundinger and Kuo (2022), doi:10.1038/s41597-022-01817-1, CC BY 4.0",
)
_RATE_HZ = 100


def leave_out(person: str | None, folder: Path) -> GaitModel:
    """The bundled model, trained without `person`. `folder` is or holds the public `data`."""
    if person is not None and person not in WALKS:
        raise InputError(f"There is no person {person}. {suggestion(person, WALKS)}")
    cuts = _cuts(folder / "data" if (folder / "data").is_dir() else folder)
    model = train_gait_model([cut for cut in cuts if cut.person != person])
    return replace(model, trained_on={**model.trained_on, "credit": list(CREDIT)})


@cache
def _cuts(folder: Path) -> list[Cut]:
    walks = [
        cut_strides(read_series(folder / "gait" / f"{name}.csv", _RATE_HZ), person)
        for person, names in WALKS.items()
        for name in names
    ]
    return walks + _population(folder / "population")


def _population(folder: Path) -> list[Cut]:
    """Each mean curve begins at heel strike. Its other events are computed, at a usual cadence."""
    walks = np.genfromtxt(folder / "fukuchi_cadence_by_speed.csv", delimiter=",", names=True)
    comfortable = np.abs(walks["Speed"] / walks["SpeedComf"] - 1) < 0.1
    stride_s = float(120 / np.nanmedian(walks["Cadence"][comfortable]))
    table = np.genfromtxt(folder / "fukuchi_42_curves.csv", delimiter=",", names=True)
    joints = tuple(f"{kind}_r" for kind in KINDS)
    contacts = (GaitEvent(stride_s, "ic_r"), GaitEvent(2 * stride_s, "ic_r"))
    cuts = []
    for subject in np.unique(table["subject"]):
        rows = table[table["subject"] == subject]
        curve = np.radians(np.column_stack([rows[kind] for kind in KINDS]))
        curve -= np.outer(rows["percent"] / 100 - 0.5, curve[-1] - curve[0])
        angles = np.tile(curve[:-1], (3, 1))
        rate = (len(curve) - 1) / stride_s
        times = np.arange(len(angles)) / rate
        series = Series(f"fukuchi{subject:.0f}", rate, times, {}, joints, angles, contacts)
        cuts.append(cut_strides(series))
    return cuts


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path, help="holds the folders gait and population")
    leave_out(None, parser.parse_args().folder).save(BUNDLED)
