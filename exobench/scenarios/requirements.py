"""The scenario's `[require]` table."""

from collections.abc import Iterator, Mapping, Sequence
from enum import Enum, auto
from typing import Annotated, Any

from pydantic import Field, NonNegativeFloat, NonNegativeInt

from exobench.settings import Settings


class _Needs(Enum):
    """Marks a limit that the plain run of a leg cannot answer."""

    DRIVES_OFF = auto()
    IDEAL_LINKS = auto()
    WORN_DEVICE = auto()


_RatioLimit = Annotated[NonNegativeFloat | None, _Needs.DRIVES_OFF]
_WornLimit = Annotated[NonNegativeFloat | None, _Needs.WORN_DEVICE]
_WornFraction = Annotated[float | None, Field(ge=0, le=1), _Needs.WORN_DEVICE]
JointLimit = NonNegativeFloat | dict[str, NonNegativeFloat] | None
"""One limit for every joint, or a table such as `{ hip_r = 5, knee = 3 }`."""
AngleLimit = float | dict[str, float] | None
ALWAYS = "always."
"""Begins the key of a limit that holds from time 0."""


class Limits(Settings):
    """Limits on the metrics of the whole run, from time 0."""

    max_strap_rms_ratio: _RatioLimit = None
    """RMS strap torque over all driven joints, divided by that with the drives off."""
    max_strap_peak_ratio: _RatioLimit = None
    """Peak strap torque at any driven joint, divided by that with the drives off."""
    max_strap_rms_nm: JointLimit = None
    """RMS strap torque."""
    max_strap_peak_nm: JointLimit = None
    """Peak strap torque."""
    max_tracking_rms_deg: JointLimit = None
    """RMS angle between exoskeleton and wearer."""
    max_tracking_peak_deg: JointLimit = None
    """Peak angle between exoskeleton and wearer."""
    max_lag_ms: JointLimit = None
    """Time by which the exoskeleton trails or leads the wearer."""
    max_forecast_rms_deg: JointLimit = None
    """RMS forecast error."""
    max_torque_rms_nm: JointLimit = None
    """RMS drive torque."""
    max_torque_peak_nm: JointLimit = None
    """Peak drive torque."""
    max_torque_rate_rms_nm_per_s: JointLimit = None
    """RMS rate of change of drive torque."""
    max_torque_rate_peak_nm_per_s: JointLimit = None
    """Peak rate of change of drive torque."""
    max_saturated_s: JointLimit = None
    """Time spent at a torque limit."""
    max_strap_swing_rms_nm: JointLimit = None
    """RMS strap torque while that leg is in swing. It needs the treadmill."""
    max_strap_stance_rms_nm: JointLimit = None
    """RMS strap torque while that leg is in stance. It needs the treadmill."""
    max_strap_force_peak_n: JointLimit = None
    """Peak force at the cuff."""
    max_effort_rms_nm: JointLimit = None
    """RMS of the wearer's own joint torque."""
    max_temperature_peak_c: JointLimit = None
    """Highest winding temperature."""
    max_deviation_rms_deg: JointLimit = None
    """RMS angle by which the wearer is pushed off their intention. Not for a prescribed one."""
    max_deviation_peak_deg: JointLimit = None
    """Peak of that angle."""
    max_flexion_deg: AngleLimit = None
    """Range of motion: the exoskeleton's highest angle."""
    max_extension_deg: AngleLimit = None
    """Range of motion: how far its angle goes below zero. -5 keeps 5° of flexion."""
    max_missed_deadline_fraction: float | None = Field(None, ge=0, le=1)
    """The fraction of control ticks that end late. Only for a run in real time."""
    max_unmeasured_s: NonNegativeFloat | None = None
    """Time without a measurement of a driven joint of the wearer."""
    max_safety_events: NonNegativeInt | None = None
    """Times that the supervisor stepped in."""
    max_joint_stop_hits: NonNegativeInt | None = None
    """Times that a joint ran into its stop."""
    max_effort_fraction: _WornLimit = None
    """The wearer's RMS torque over all joints, divided by that when wearing nothing. This and the
    limits below are for a worn device."""
    max_effort_ratio: Annotated[_WornLimit, _Needs.DRIVES_OFF] = None
    """The same, divided by that with the drives off."""
    min_benefit_kept: Annotated[_WornLimit, _Needs.IDEAL_LINKS] = None
    """The least effort saved, as a fraction of what the same run saves with ideal links."""
    min_positive_power_w: _WornLimit = None
    """The least mean power that the device gives the wearer."""
    max_negative_power_w: _WornLimit = None
    """Mean power that it takes from them."""
    min_positive_work_j: _WornLimit = None
    """The least work that it gives in a stride."""
    max_negative_work_j: _WornLimit = None
    """Work that it takes in a stride."""
    max_timing_error_ms: _WornLimit = None
    """Median time between the peak of the wearer's moment and that of the assistance."""
    max_timing_error_percent: _WornLimit = None
    """The same in % of the stride."""
    max_missed_fraction: _WornFraction = None
    """Strides with little or no assistance."""
    max_mistimed_fraction: _WornFraction = None
    """Strides whose timing error is beyond 10 % of the stride."""
    max_asymmetry_percent: _WornLimit = None
    """Difference of the two legs' positive work a stride, over their mean."""
    max_unknown_phase_s: _WornLimit = None
    """Time for which the controller did not know the gait phase."""
    max_standing_torque_nm: _WornLimit = None
    """RMS drive torque while the wearer does not walk."""


class Requirements(Limits):
    """Limits on the metrics after `settle_s`. A run passes if it keeps all that are given."""

    always: Limits = Limits()

    def given(self) -> dict[str, Any]:
        """Every limit that is set, by its key below `require`."""
        return dict(given_limits(self.model_dump(exclude_none=True)))

    @property
    def is_empty(self) -> bool:
        """Whether no run can fail them."""
        return not self.given()

    @property
    def needs_drives_off(self) -> bool:
        """Whether a limit is a ratio to the same run with the drives off."""
        return bool(self._given_with(_Needs.DRIVES_OFF))

    @property
    def needs_ideal_links(self) -> bool:
        """Whether a limit compares with the same run with ideal links."""
        return bool(self._given_with(_Needs.IDEAL_LINKS))

    def for_worn_devices(self) -> list[str]:
        """The keys that are set, and that only a worn device has."""
        return self._given_with(_Needs.WORN_DEVICE)

    def _given_with(self, need: _Needs) -> list[str]:
        fields = Limits.model_fields
        return [key for key in self.given() if need in fields[key.removeprefix(ALWAYS)].metadata]


def given_limits(table: Mapping[str, Any]) -> Iterator[tuple[str, Any]]:
    """The keys and limits of a stored `require` table. An empty table of joints limits nothing."""
    for key, limit in table.items():
        if key == "always":
            yield from ((ALWAYS + name, value) for name, value in given_limits(limit))
        elif limit != {}:
            yield key, limit


def by_joint(limit: float | Mapping[str, float], joints: Sequence[str]) -> dict[str, float]:
    """A limit for each joint that it names.

    `knee` stands for both knees, and `knee_r` overrules it. A name
    that fits none of the `joints` is kept as it is.
    """
    if not isinstance(limit, Mapping):
        return dict.fromkeys(joints, limit)
    limits: dict[str, float] = {}
    for name, value in limit.items():
        for joint in [each for each in joints if each.rpartition("_")[0] == name] or [name]:
            limits[joint] = limit.get(joint, value)
    return limits
