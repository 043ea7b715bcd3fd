"""The scenario's [human] table, and the motion that it describes."""

import numpy as np
from pydantic import Field, field_validator

from exobench.errors import InputError
from exobench.motion.extensions import ExtensionSettings
from exobench.motion.generator import GeneratedGait
from exobench.motion.impairment import Impairment
from exobench.motion.manoeuvres import MANOEUVRES, ManoeuvringGait
from exobench.motion.person import Person
from exobench.motion.protocol import ProtocolEntry, speed_changes
from exobench.motion.reading import ReadSettings, read_recording
from exobench.motion.variation import FittedVariation, Variation
from exobench.settings import InputFile, Settings
from exobench.signals import Motion


class HumanSettings(Settings):
    """The wearer."""

    file: InputFile | None = None
    """A recording to play in place of generated gait."""
    mass_kg: float = Field(default=75.0, ge=10, le=250)
    """Body mass, from 10 to 250. The full-leg plant carries it, and estimated joint moments grow
    with it."""
    height_m: float = Field(default=1.75, ge=1.0, le=2.3)
    """Body height, from 1 to 2.3. Taller people take fewer steps at the same speed."""
    person: int = Field(default=0, ge=0)
    """0 is the population's mean; each higher number is another person, whatever the seed.
    The knee rig has 1 to 6."""
    stride_variability: float = Field(default=0.02, ge=0, le=0.1)
    """Deviation of stride time over its mean, from 0 (periodic) to 0.1. Angles vary with it."""
    shape_variability_deg: float | None = Field(default=None, ge=0, le=5)
    """RMS departure of hips and knees from the usual stride, up to 5, in shapes fitted to real
    people. By default the angles vary by smooth noise that goes with stride_variability."""
    first_phase: float = Field(default=0.0, ge=0, lt=1)
    """How far into a stride the walk is at time 0. At 0, the right foot lands."""
    protocol: tuple[ProtocolEntry, ...] = (
        ProtocolEntry(action="walk", duration_s=10, speed_m_s=1.2),
    )
    """What the wearer does, in order. The last segment's speed continues for ever."""
    read: ReadSettings = ReadSettings()
    impairment: Impairment = Impairment()
    extensions: ExtensionSettings = ExtensionSettings()

    @field_validator("protocol")
    @classmethod
    def _can_be_walked(cls, protocol: tuple[ProtocolEntry, ...]) -> tuple[ProtocolEntry, ...]:
        if not speed_changes(protocol):
            raise ValueError("it needs at least one segment")
        return protocol


def build_motion(
    settings: HumanSettings, rng: np.random.Generator, *, moments: bool = False
) -> Motion:
    """The recording if there is one, else generated gait whose variation comes from `rng`.

    With `moments`, a recording's joint moments are read too.
    """
    if settings.file is not None:
        wearer_kg = settings.mass_kg if moments else None
        return read_recording(settings.file, settings.read, wearer_kg=wearer_kg)
    if settings.read != ReadSettings():
        raise InputError("human.read says how to read human.file, but no file is given.")
    shape = settings.shape_variability_deg
    variation = (
        Variation(settings.stride_variability, rng)
        if shape is None
        else FittedVariation(settings.stride_variability, np.radians(shape), rng)
    )
    plain = not any(segment.action in MANOEUVRES for segment in settings.protocol)
    return (GeneratedGait if plain else ManoeuvringGait)(
        Person(settings.person, settings.height_m),
        settings.protocol,
        variation,
        settings.impairment,
        settings.first_phase,
    )
