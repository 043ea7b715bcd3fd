"""The analytic and the simulated margin of one scenario, side by side."""

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

from exobench.controllers import BUILT_IN
from exobench.errors import InputError, suggestion
from exobench.scenarios.build import resolve
from exobench.scenarios.folder import claim_folder
from exobench.scenarios.idle_keys import idle_key_warnings
from exobench.scenarios.load import load_scenario
from exobench.scenarios.schema import Scenario
from exobench.stress.margin.analytic import Analysis, analyse, delay_step
from exobench.stress.margin.linearise import STATELESS
from exobench.stress.margin.loop import Delays
from exobench.stress.margin.present import is_constant, present_delay_ms
from exobench.stress.margin.probe import probe, walking_fault
from exobench.stress.margin.report import write_report
from exobench.stress.margin.result import MarginResult, PoseMargins, Probe
from exobench.stress.margin.search import first_unstable
from exobench.stress.margin.smooth import smooth_drives

LIMIT_MS = 500.0
_USUAL_PROBES = 10
_BEYOND_LIMIT = f"No instability was found up to the search limit of {LIMIT_MS:g} ms."
_FULL_TRUST = (
    "These margins are those of controller.trust = false. While the leg gives way it feeds back its"
    " own acceleration, and that loop is left out: sweep the delay to test it."
)
_ON_TREADMILL = (
    "On the treadmill a push shifts the next heel strike, so its growth does not tell whether the"
    ' loop is stable. Set plant.model = "single-leg" to simulate a swinging leg, or use'
    " `exobench envelope`."
)
_LINEAR = ("analytic_ms", "gain_margin_db", "phase_margin_deg")
_REFUTED = "The linear model leaves out what makes the simulation fail, so it does not hold."

Finding = float | str
"""A margin, or why there is none."""


def margin(
    scenario: str | Path | Scenario,
    overrides: Mapping[str, Any] | None = None,
    *,
    link: str = "feedback",
    out: str | Path | None = None,
    progress: Callable[[float], None] | None = None,
) -> MarginResult:
    """The constant delay on the "feedback" or "command" link up to which the loop is stable.

    It writes margin.html in `out`, by default a new folder under `runs`. `progress` is called with
    an estimate of the fraction done.
    """
    if link not in Delays._fields:
        outside = " The sensor link is outside the loop: sweep its delay." * (link == "sensor")
        raise InputError(
            f"The link {link!r} has no delay margin.{outside} {suggestion(link, Delays._fields)}"
        )
    loaded, motion = resolve(load_scenario(scenario, overrides))
    if not loaded.actuator.enabled:
        raise InputError(f"{loaded.name}: actuator.enabled is false, so there is no loop.")
    idle_keys = idle_key_warnings(loaded)
    # A margin belongs to the closed loop, which a scripted fault opens or throws about.
    mishaps = ["imu.faults", *(f"network.{name}.outages" for name in loaded.network.names)]
    # It is also that of a controller which has been given the leg.
    gentle = ["reference.soft_start", *["controller.trust"] * (loaded.controller.name in STATELESS)]
    gave_way = "controller.trust" in gentle and getattr(loaded.controller, "trust", False)
    loaded = load_scenario(loaded, dict.fromkeys(mishaps + gentle))
    if out is not None:
        try:
            Path(out).mkdir(parents=True, exist_ok=True)
        except OSError as error:
            raise InputError(f"Cannot write to {out}: {error.strerror}.") from error
    present = {name: present_delay_ms(loaded, name) for name in Delays._fields}
    analyses: list[Analysis] = []
    if loaded.controller.name in STATELESS:
        smooth = load_scenario(loaded, smooth_drives(loaded.actuator))
        analyses += analyse(smooth, motion, link, present, LIMIT_MS)
    poses = tuple(analysis.margins for analysis in analyses)
    found = _worst(poses, link) if poses else _no_model(loaded.controller.name)

    step_ms = 1000 * delay_step(loaded, link) / loaded.rates.physics_hz
    probes: list[Probe] = []

    def stable(count: int) -> bool:
        probes.append(probe(loaded, link, round(count * step_ms, 6), motion))
        if progress:
            progress(1 - math.exp(-2 * len(probes) / _USUAL_PROBES))
        return probes[-1].stable

    # The ladder alone could step over a narrow band of unstable delays that the analysis found.
    analytic = found["analytic_ms"]
    suspects = [] if isinstance(analytic, str) else [round(1.1 * analytic / step_ms) + 1]
    suspects.append(math.ceil(present[link] / step_ms - 1e-6))
    if loaded.plant.on_treadmill:
        found["simulated_ms"] = _ON_TREADMILL
    elif (count := first_unstable(stable, int(LIMIT_MS / step_ms + 1e-6), suspects)) is None:
        found["simulated_ms"] = _BEYOND_LIMIT
    elif count == 0:
        found["simulated_ms"] = f"Unstable with no delay on the {link} link: {probes[0].detail}."
    else:
        found["simulated_ms"] = round((count - 1) * step_ms, 6)

    failures = list(_simulated_failures(loaded, link, present[link], probes))
    if not failures:
        failures += _other_failures(found, poses, present[link], bool(probes))
    elif poses and _refuted(poses, probes):
        found |= dict.fromkeys(_LINEAR, _REFUTED)
        poses = ()
        analyses = []

    numbers: dict[str, Any] = {k: None if isinstance(v, str) else v for k, v in found.items()}
    folder = claim_folder(None, f"{loaded.name}-margin", False) if out is None else Path(out)
    result = MarginResult(
        name=loaded.name,
        link=link,
        present_ms=present[link],
        resolution_ms=step_ms,
        reasons={key: value for key, value in found.items() if isinstance(value, str)},
        notes=(
            *idle_keys,
            *[_FULL_TRUST] * gave_way,
            *_notes(loaded, link, present, numbers, step_ms),
        ),
        poses=poses,
        probes=tuple(probes),
        page=folder / "margin.html",
        failures=tuple(failures),
        **numbers,
    )
    write_report(result, loaded, analyses)
    return result


def _simulated_failures(
    scenario: Scenario, link: str, present_ms: float, probes: Sequence[Probe]
) -> Iterator[str]:
    """Whether the simulation fails at the present delay, or at a shorter one."""
    if scenario.plant.on_treadmill:
        if fault := walking_fault(scenario):
            yield f"Walking fails at the present delays. {fault}"
        return
    unstable = [each for each in probes if not each.stable]
    if not unstable:
        return
    first = min(unstable, key=lambda each: each.delay_ms)
    stable = [each.delay_ms for each in probes if each.delay_ms < first.delay_ms]
    if not stable:
        yield f"The simulation is unstable with no delay on the {link} link: {first.detail}."
    elif present_ms > max(stable) + 1e-6:
        yield (
            f"The present delay of {present_ms:.4g} ms is beyond the simulated margin of"
            f" {max(stable):g} ms."
        )


def _refuted(poses: Sequence[PoseMargins], probes: Sequence[Probe]) -> bool:
    """Whether the analysis of a loop that fails in simulation would show it as healthy."""
    if probes and not probes[0].stable and all(pose.stable_without_delay for pose in poses):
        return True
    return all(pose.stable_at_present for pose in poses)


def _other_failures(
    found: Mapping[str, Finding], poses: Sequence[PoseMargins], present_ms: float, probed: bool
) -> Iterator[str]:
    """What else keeps a loop from passing, when the simulation does not."""
    margins = [found[key] for key in ("analytic_ms", "simulated_ms")]
    least = min((each for each in margins if not isinstance(each, str)), default=LIMIT_MS)
    if not (poses or probed):
        yield "No margin could be measured, by analysis or by simulation."
    elif not all(pose.stable_at_present and pose.stable_without_delay for pose in poses):
        yield "The analysis finds the loop unstable, at the present delay or with none."
    elif not least:
        yield "There is no margin: any delay on this link makes the loop unstable."
    elif present_ms > least + 1e-6:
        yield f"The present delay of {present_ms:.4g} ms is beyond the {least:g} ms found stable."


def _worst(poses: Sequence[PoseMargins], link: str) -> dict[str, Finding]:
    def least(key: str, otherwise: str) -> Finding:
        values = [getattr(pose, key) for pose in poses]
        return min((value for value in values if value is not None), default=otherwise)

    found = {
        "analytic_ms": least("delay_ms", _BEYOND_LIMIT),
        "gain_margin_db": least("gain_margin_db", "No rise in gain makes the loop unstable."),
        "phase_margin_deg": least("phase_margin_deg", "The loop's gain never crosses 1."),
    }
    if not all(pose.stable_at_present for pose in poses):
        found = found | dict.fromkeys(
            ("gain_margin_db", "phase_margin_deg"), "Unstable at the present delays."
        )
    if unstable := sum(not pose.stable_without_delay for pose in poses):
        found["analytic_ms"] = (
            f"Unstable with no delay on the {link} link, at {unstable} of {len(poses)} poses."
        )
    return found


def _no_model(controller: str) -> dict[str, Finding]:
    reason = "A controller of your own has no linear model."
    if controller in BUILT_IN:
        reason = f"The {controller} controller has no linear model."
    return dict.fromkeys(_LINEAR, reason)


def _notes(
    scenario: Scenario,
    link: str,
    present: Mapping[str, float],
    numbers: Mapping[str, float | None],
    step_ms: float,
) -> Iterator[str]:
    if scenario.plant.on_treadmill and scenario.controller.name in STATELESS:
        yield (
            "These margins are those of legs that swing from a fixed pelvis. Ground contact and the"
            " controller's stance gains are left out, so walking may fail at a shorter delay."
        )
    if scenario.imu.mount == "exoskeleton" and scenario.controller.name in STATELESS:
        yield "The analysis leaves out the loop through the IMUs. Rely on the simulated margin."
    if scenario.wearer.model != "prescribed" and scenario.controller.name in STATELESS:
        yield "The analysis holds the wearer rigid, and leaves out the loop through the IMUs."
    drive = scenario.actuator.figures
    if drive.coulomb_friction_nm or drive.backlash_deg:
        yield (
            "Coulomb friction, its compensation and backlash are left out, since they can hide an"
            " unstable loop. They can also sustain a small oscillation within the margin."
        )
    for name, delay in present.items():
        if is_constant(scenario, name):
            continue
        if name == link:
            yield (
                f"The delay margins are for a constant delay: the {name} link's jitter, loss and"
                f" other faults are left out. With them, it is {delay:.1f} ms late on average."
            )
        else:
            yield (
                f"The {name} link is irregular. It is simulated as it is, and analysed as a"
                f" constant delay of {delay:.1f} ms."
            )
    if link == "command" and scenario.controller.name == "smith":
        yield "controller.command_delay_ms stays as it is set while the link's delay is varied."
    analytic = numbers["analytic_ms"]
    simulated = numbers["simulated_ms"]
    known = [each for each in (analytic, simulated) if each is not None]
    if not known:
        return
    if max(known) - min(known) > max(0.1 * max(known), step_ms) + 1e-6:
        yield (
            "The margins differ by more than 10 %. The analysis holds the leg still in each pose,"
            " while the simulation moves it. Rely on the lower one."
        )
    timeout = getattr(scenario.safety, f"{link}_timeout_ms")
    if scenario.safety.enabled and timeout < min(known):
        yield (
            f"The supervisor disengages before the margin is reached: safety.{link}_timeout_ms is"
            f" {timeout:g}."
        )
