"""What a bench run shows of itself while it goes."""

import math
from typing import NamedTuple

from exobench.hil.pacer import Pacer
from exobench.hil.session import Session


class Status(NamedTuple):
    """A bench run at one moment, for live views."""

    time: float
    duration: float
    joints: dict[str, dict[str, float]]
    """wearer_deg, forecast_deg (absent while there is none), exo_deg and strap_nm."""
    authority: float
    ticks: int
    missed: int
    notice: str


def status_of(session: Session, pacer: Pacer) -> Status:
    """The present status of a running session."""
    simulation = session.simulation
    signals = session.signals()
    joints = {
        joint: {name: row[column] for name, row in signals.items() if math.isfinite(row[column])}
        for column, joint in enumerate(simulation.joints)
    }
    return Status(
        simulation.time,
        simulation.duration,
        joints,
        simulation.authority,
        pacer.ticks,
        pacer.missed,
        session.notice,
    )
