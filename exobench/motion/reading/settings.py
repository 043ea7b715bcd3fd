"""The scenario's [human.read] table: it overrides every guess about a recording."""

from typing import Literal, TypeVar

from pydantic import Field

from exobench.files.limits import HIGHEST_RATE_HZ
from exobench.settings import InputFile, Settings

Target = Literal["hip", "knee", "ankle", "hip_r", "knee_r", "ankle_r", "hip_l", "knee_l", "ankle_l"]
_Value = TypeVar("_Value")


class ReadSettings(Settings):
    """How to read `file`, where that cannot be told from the file. See `exobench inspect`."""

    columns: dict[str, str | int] = Field(default_factory=dict)
    """A column's name or number for time, frame, percent, a joint, grf_r, grf_l or a new channel,
    as in { knee_r = "q:2" }. An empty name leaves a joint out."""
    sheet: str | int | None = None
    """The name or number of a workbook's sheet."""
    topic: str | None = None
    """The JointState topic of a ROS bag. Default: those that have joints of the legs."""
    rate_hz: float | None = Field(None, ge=1, le=HIGHEST_RATE_HZ)
    """Frames a second. It replaces the file's own rate and time stamps."""
    time_unit: Literal["s", "ms", "us", "ns"] | None = None
    """The unit of the time column. Default: as the file states, or guessed from its steps."""
    angle_unit: Literal["deg", "rad"] | dict[Target, Literal["deg", "rad"]] | None = None
    """For all joints, or for some, as in { ankle = "rad" }."""
    sign: dict[Target, Literal[1, -1]] = Field(default_factory=dict)
    """1 if the file's flexion or dorsiflexion is positive, else -1, as in { knee = -1 }."""
    offset_deg: dict[Target, float] = Field(default_factory=dict)
    """Added after the sign, so that upright standing is zero, as in { ankle = -90 }."""
    mass_kg: float | None = Field(None, ge=10, le=250)
    """The recorded person's mass, for ground forces and moments that are given per kg."""
    moments_file: InputFile | None = None
    """Joint moments on the recording's clock, such as OpenSim's inverse dynamics. For a worn
    device. Default: NAME.moments.sto, .mot or .csv beside the recording, or its own columns."""
    moment_unit: Literal["Nm", "Nm/kg", "Nmm", "Nmm/kg"] | None = None
    """Default: as the file states, or guessed from the moments' size."""
    moment_sign: dict[Target, Literal[1, -1]] | None = None
    """1 if a positive moment of the muscles flexes or dorsiflexes, else -1, as in { knee = -1 }."""
    start_s: float | None = None
    """Leave out what lies before this time on the file's clock."""
    stop_s: float | None = None
    """Leave out what lies after it."""
    longest_gap_s: float = Field(0.25, gt=0, le=5)
    """The longest gap in a joint that is filled."""
    long_gaps: Literal["refuse", "cut"] = "refuse"
    """With "cut", the longest stretch without a longer gap is kept."""
    disorder: Literal["refuse", "sort"] = "refuse"
    """With "sort", rows are put in the order of their stamps, and the first of a stamp is kept."""
    stride_s: float | None = Field(None, ge=0.3, le=10)
    """How long a stride lasts that the file gives in percent."""
    repeat: int | None = Field(None, ge=1, le=10_000)
    """Take the file for one stride, and walk it so many times, for up to 4 h."""
    other_leg: Literal["absent", "mirror"] = "absent"
    """With "mirror", a missing joint does what the other leg's did half a stride before."""
    ankles: Literal["absent", "zero"] = "absent"
    """With "zero", a missing ankle stays at neutral."""


def for_joint(table: dict[Target, _Value], joint: str) -> _Value | None:
    """What is set for this joint, or else for that part of both legs."""
    found = {str(key): value for key, value in table.items()}
    return found.get(joint, found.get(joint[:-2]))


def option(text: str) -> str:
    """How a message names an override."""
    return f"--set human.read.{text}"
