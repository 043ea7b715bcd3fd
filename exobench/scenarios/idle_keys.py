"""Warnings for keys that are accepted and have no effect, given the scenario's other keys.

A sweep over such a key would show that it does no harm. To add a rule, yield one more `_Idle` from
the function for its table, and add a row to tests/scenarios/test_idle_keys.py.
"""

from collections.abc import Callable, Iterable, Iterator, Mapping
from fnmatch import fnmatchcase
from functools import cache
from typing import Any, Literal, NamedTuple

from pydantic import BaseModel

from exobench import controllers, predictors
from exobench.scenarios.schema import CATALOGUES, Choice, Scenario
from exobench.signals import JOINTS

Use = Literal["simulation", "emulated", "sensors", "plant"]
"""What the scenario is run as: "sensors" are real or replayed, and "plant" is `hil plant`."""

_GENERATOR = "human.person human.*_variability* human.first_phase human.protocol human.impairment.*"
_ANGLE_ERRORS = "imu.noise_deg imu.drift_deg_per_sqrt_s"
_RAW_ERRORS = "imu.gyro_* imu.accel_* imu.mounting_error_deg"
_IMPEDANCE = "wearer.stiffness_nm_per_rad wearer.damping_nms_per_rad"
_FORECAST_EVENTS = ("oracle", "ppca-mhe")
_WITHOUT_SPREAD = ("hold", "oracle", "nhgo", "mrls", "oscillator", "bpnn")
_READ_CHANNELS = ("ppca-mhe", "gp-ssm", "bpnn")


class _Idle(NamedTuple):
    keys: str
    """Dotted keys with spaces between them. A * stands for any text."""
    when: str
    remedy: str
    """What would give them an effect."""
    spared: str = ""
    """Those among `keys` that still have one."""

    def covers(self, key: str) -> bool:
        return _among(key, self.keys) and not _among(key, self.spared)


@cache
def _among(key: str, patterns: str) -> bool:
    return any(fnmatchcase(key, each) for each in patterns.split())


def idle_key_warnings(scenario: Scenario, use: Use = "simulation") -> list[str]:
    """A warning for each key that the user has moved off its default, to no effect."""
    return _warnings([scenario], (), use) if scenario.origin.known else []


def study_warnings(cells: Iterable[Scenario], varied: Iterable[str] = ()) -> list[str]:
    """The same for a study, whose cells come from `load_scenario`.

    A key is idle if it is so in every cell that has it. A `varied` one counts even at its default.
    """
    return _warnings(cells, tuple(varied), "simulation")


def _warnings(cells: Iterable[Scenario], varied: tuple[str, ...], use: Use) -> list[str]:
    chosen: set[str] = set()
    causes: dict[str, _Idle] = {}
    working: set[str] = set()
    for scenario in cells:
        rules = [*_by_use(use), *(idle for rule in _RULES for idle in rule(scenario))]
        for key, value, default in _keys(scenario):
            if key in working:
                continue
            if cause := next((idle for idle in rules if idle.covers(key)), None):
                causes.setdefault(key, cause)
            else:
                working.add(key)
            typed = value != default and scenario.origin.typed(key)
            if typed or any(f"{each}.".startswith(f"{key}.") for each in varied):
                chosen.add(key)
    return [
        f"{key} has no effect {cause.when}. {cause.remedy}."
        for key, cause in causes.items()
        if key in chosen and key not in working
    ]


def _keys(settings: BaseModel, prefix: str = "") -> Iterator[tuple[str, Any, Any]]:
    """Each dotted key, with its value and its default. A list is one value."""
    fields = dict(type(settings).model_fields)
    if isinstance(settings, Choice):
        catalogue = CATALOGUES[settings.kind]
        if settings.name in catalogue.built_in:
            fields |= catalogue.find(settings.name).Settings.model_fields
    for name, field in fields.items():
        default = field.get_default(call_default_factory=True)
        value = getattr(settings, name, default)
        if isinstance(value, BaseModel):
            yield from _keys(value, f"{prefix}{name}.")
        else:
            yield prefix + name, value, default


def _by_use(use: Use) -> Iterator[_Idle]:
    if use in ("simulation", "plant"):
        yield _Idle("hil.*", "in a simulation", "It is for `exobench hil run`")
    else:
        yield _Idle(
            "imu.*",
            "on the bench, whose sensors are not the simulated ones",
            "It is for `exobench run`",
            spared="imu.rate_hz imu.channels",
        )
    if use == "sensors":
        yield _Idle(
            f"{_GENERATOR} human.file human.read.* hil.emulator.*",
            "with real or replayed sensors",
            "It is for `exobench hil run --emulate`",
        )
    if use == "plant":
        yield _Idle(
            "network.* imu.* predictor.* reference.* controller.* safety.*",
            "when an external controller drives the plant",
            "It is for `exobench run`",
        )


def _wearer(scenario: Scenario) -> Iterator[_Idle]:
    if scenario.human.file:
        yield _Idle(_GENERATOR, "on a recording", "Leave human.file out to generate the gait")
    if scenario.wearer.model == "prescribed":
        yield _Idle(_IMPEDANCE, "on a prescribed wearer", 'Set wearer.model = "yielding"')
    elif not scenario.wearer.strength:
        yield _Idle(_IMPEDANCE, "on a limp wearer", "Set wearer.strength above 0")


def _plant(scenario: Scenario) -> Iterator[_Idle]:
    plant = scenario.plant
    treadmill = scenario.treadmill
    if plant.model == "two-link":
        yield _Idle(
            "plant.foot_mass_kg plant.ankle_stops_deg",
            "on the two-link leg, which has no foot",
            'Set plant.model = "single-leg" or "full-leg"',
        )
    if plant.worn:
        yield _Idle("plant.side", "on a worn device", "Name its joints in plant.driven")
        for part, segment in (("hip", "thigh"), ("knee", "shank"), ("ankle", "foot")):
            if not any(joint.startswith(part) for joint in plant.joints):
                keys = f"plant.{segment}_mass_kg plant.{part}_stops_deg"
                yield _Idle(keys, f"on a device with no {part}", "Add one to plant.driven")
    else:
        yield _Idle("human.read.moment*", "unless the device is worn", 'Set plant.model = "worn"')
    if not plant.on_treadmill:
        yield _Idle("treadmill.*", "off the treadmill", 'Set plant.model = "full-leg"')
        return
    yield _Idle("plant.side", "on a plant with two legs", 'Set plant.model = "single-leg"')
    if treadmill.belt_speed_m_s is not None:
        yield _Idle(
            "treadmill.match_belt", "at a constant speed", "Leave treadmill.belt_speed_m_s out"
        )
    if set(JOINTS) <= set(treadmill.offsets_deg):
        yield _Idle(
            "treadmill.fit_offsets",
            "when all six offsets are given",
            "Leave a joint out of treadmill.offsets_deg",
        )


def _drives(scenario: Scenario) -> Iterator[_Idle]:
    if scenario.actuator.model == "ideal":
        yield _Idle(
            "actuator.*",
            "on ideal drives",
            'Choose another actuator.model, such as "torque-limited"',
            spared="actuator.model actuator.enabled",
        )
    if not scenario.actuator.enabled:
        yield _Idle(
            "actuator.max_torque_nm actuator.bandwidth_hz actuator.torque_scale actuator.delay_ms",
            "while the drives are off",
            "Set actuator.enabled = true",
        )
    if not scenario.safety.enabled:
        # On the treadmill, a fall into the harness is a safety event too.
        limit = "" if scenario.plant.on_treadmill else "require.*max_safety_events"
        yield _Idle(
            f"safety.* {limit}",
            "while the supervisor is off",
            "Set safety.enabled = true",
            spared="safety.enabled",
        )


def _imus(scenario: Scenario) -> Iterator[_Idle]:
    rig = "force_sensor.noise_n force_sensor.drift_n_per_sqrt_s force_sensor.cutoff_hz"
    if not scenario.force_sensor.enabled:
        yield _Idle(
            "force_sensor.*",
            "while strap torque is not measured",
            "Set force_sensor.enabled = true",
            spared=f"force_sensor.enabled {rig if scenario.plant.seated else ''}",
        )
    if scenario.imu.mode == "angles":
        yield _Idle(_RAW_ERRORS, "on IMUs that give angles", 'Set imu.mode = "raw"')
    else:
        yield _Idle(_ANGLE_ERRORS, "on raw IMUs", 'Set imu.mode = "angles"')


def _network(scenario: Scenario) -> Iterator[_Idle]:
    network = scenario.network
    for name in network.names:
        yield from _link(scenario, name)
    if all(network.link(name).preset != "can" for name in network.names):
        yield _Idle(
            "network.can.*",
            "with no link on CAN",
            'Put one there, as with network.feedback.preset = "can"',
        )
    elif not network.can.background_load:
        yield _Idle(
            "network.can.background_id",
            "with no other traffic",
            "Set network.can.background_load above 0",
        )


def _link(scenario: Scenario, name: str) -> Iterator[_Idle]:
    link = scenario.network.link(name)
    table = f"network.{name}"
    on_can = link.preset == "can"
    queued = on_can or link.bandwidth_kbps
    held_back = link.reorder and link.reorder_ms
    retried = link.retries and (link.loss or link.outages)
    overtaken = link.jitter_ms or link.trace or held_back or retried
    for key, works, needed in (
        ("distribution", link.jitter_ms, "jitter_ms above 0"),
        ("burst_length", 0 < link.loss < 1, "loss between 0 and 1"),
        ("retries", link.loss or link.outages, "loss or outages"),
        ("retry_ms", retried, "retries, and loss or outages"),
        ("reorder", link.reorder_ms, "reorder_ms above 0"),
        ("reorder_ms", link.reorder, "reorder above 0"),
        ("in_order", overtaken, "jitter_ms, trace, reorder or retries"),
        ("duplicate_ms", link.duplicate, "duplicate above 0"),
        ("packet_bytes", queued or link.batch_bytes, 'bandwidth_kbps, batch_bytes or preset "can"'),
        ("queue_packets", queued, 'bandwidth_kbps or preset = "can"'),
        ("can_id", on_can, 'preset = "can"'),
    ):
        if not works:
            yield _Idle(f"{table}.{key}", "on this link", f"It needs {table}.{needed}")
    end = scenario.duration_s
    if end and link.outages and all(outage.start_s >= end for outage in link.outages):
        yield _Idle(
            f"{table}.outages", f"in a run that ends at {end:g} s", "Lower start_s, or run longer"
        )


def _predictor(scenario: Scenario) -> Iterator[_Idle]:
    name = scenario.predictor.name
    own = _options(scenario.predictor)
    if name == "oracle":
        yield _Idle(
            f"{_ANGLE_ERRORS} {_RAW_ERRORS} imu.resolution_deg imu.mode imu.mount",
            "with the oracle, which reads no IMU",
            "Choose another predictor.name",
        )
    if name in predictors.BUILT_IN and own.get("smooth") is False:
        yield _Idle("predictor.smoothing_ms", "without smoothing", "Set predictor.smooth = true")
    if name == "gp-ssm" and own.get("mode") == "exact":
        yield _Idle(
            "predictor.inducing_points", "on the exact process", 'Set predictor.mode = "sparse"'
        )
    if name == "gp-ssm" and own.get("use_angle") is False:
        yield _Idle(
            "predictor.angle_*", "while angles are not used", "Set predictor.use_angle = true"
        )
    if name not in predictors.BUILT_IN or scenario.controller.name not in controllers.BUILT_IN:
        return  # What a user's own class reads or gives is unknown.
    if name not in _FORECAST_EVENTS:
        yield _Idle(
            "controller.stance_ahead_ms",
            f"with {name}, which forecasts no gait events",
            'Set predictor.name = "ppca-mhe"',
        )
    if name not in _READ_CHANNELS:
        yield _Idle(
            "imu.channels",
            f"with {name}, which reads only angles",
            'Choose a predictor.name that reads them, such as "ppca-mhe" or your own',
        )


def _controller(scenario: Scenario) -> Iterator[_Idle]:
    name = scenario.controller.name
    own = _options(scenario.controller)
    if name not in controllers.BUILT_IN:
        return
    if not scenario.plant.on_treadmill:
        yield _Idle("controller.stance_*", "off the treadmill", 'Set plant.model = "full-leg"')
    elif not own.get("stance_ahead_ms"):
        yield _Idle(
            "controller.stance_handover_ms",
            "while contact is awaited",
            "Set controller.stance_ahead_ms above 0",
        )
    if own.get("gains") == "lqr":
        yield _Idle(
            "controller.bandwidth_rad_s controller.damping_ratio",
            "on gains from LQR",
            'Set controller.gains = "bandwidth"',
        )
    else:
        yield _Idle("controller.lqr_*", "without LQR", 'Set controller.gains = "lqr"')
    if own.get("forecast_fraction") == 0:
        yield _Idle(
            "controller.trust_*", "without a forecast", "Raise controller.forecast_fraction"
        )
    if own.get("trust") is False:
        yield _Idle(
            "controller.trust_* controller.hidden_inertia controller.cancelled_friction",
            "on a controller that always trusts the forecast",
            "Set controller.trust = true",
        )
    if name != "smith" and not own.get("trust"):
        yield _Idle(
            "controller.model_strap_scale",
            f"on {name}, which has no model of the straps",
            'Set controller.name = "smith"',
        )
    if name in ("pd", "torque-profile", "delayed-feedback"):
        yield _Idle(
            "controller.model_mass_scale",
            f"on {name}, which has no model",
            'Choose a controller.name that has one, such as "pd-gravity"',
        )
    if name == "transparent":
        yield from _friction_compensation(scenario)
    if name == "certainty-impedance":
        yield from _certainty(scenario)


def _friction_compensation(scenario: Scenario) -> Iterator[_Idle]:
    drive = scenario.actuator.figures
    speed = "controller.friction_speed_rad_s"
    if not drive.coulomb_friction_nm:
        share = "" if drive.viscous_friction_nms_per_rad else "controller.friction_share"
        yield _Idle(
            f"{speed} {share}",
            "on drives without Coulomb friction",
            'Choose an actuator.model that has it, such as "x2"',
        )
    if _options(scenario.controller).get("friction_share") == 0:
        yield _Idle(speed, "while no friction is cancelled", "Raise controller.friction_share")


def _certainty(scenario: Scenario) -> Iterator[_Idle]:
    if _options(scenario.controller).get("least_share") == 1:
        yield _Idle(
            "controller.half_spread_deg controller.adaptation_s",
            "while the stiffness cannot fall",
            "Set controller.least_share below 1",
        )
    if (predictor := scenario.predictor.name) in _WITHOUT_SPREAD:
        yield _Idle(
            "controller.half_spread_deg",
            f"with {predictor}, which gives no spread",
            'Choose a predictor.name that does, such as "synergy"',
        )


def _options(choice: Choice) -> Mapping[str, Any]:
    return choice.model_extra or {}


_RULES: tuple[Callable[[Scenario], Iterator[_Idle]], ...] = (
    _wearer,
    _plant,
    _drives,
    _imus,
    _network,
    _controller,
    _predictor,
)
"""The first rule that covers a key gives its warning."""
