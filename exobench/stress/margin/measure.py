"""The margins of one loop, by analysis and by simulation, and whether it passes."""

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace

from exobench.controllers import BUILT_IN
from exobench.scenarios.load import load_scenario
from exobench.scenarios.schema import Scenario
from exobench.signals import Motion, Vector
from exobench.stress.margin.analytic import Analysis, analyse, step_ms
from exobench.stress.margin.ends import is_coupled, trusts_nothing
from exobench.stress.margin.limb import tolerated_growth
from exobench.stress.margin.linearise import MODELLED
from exobench.stress.margin.probe import probe, walking_fault
from exobench.stress.margin.result import PoseMargins, Probe
from exobench.stress.margin.search import first_unstable, first_unstable_near
from exobench.stress.margin.smooth import smooth_drives
from exobench.stress.margin.still import mean_pose

_BEYOND_LIMIT = "No instability was found up to the search limit of {:g} ms."
_ON_TREADMILL = (
    "On the treadmill a push shifts the next heel strike, so its growth does not tell whether the"
    ' loop is stable. Set plant.model = "single-leg" to simulate a swinging leg, or use'
    " `exobench envelope`."
)
_LINEAR = ("analytic_ms", "gain_margin_db", "phase_margin_deg")
_REFUTED = "The linear model leaves out what makes the simulation fail, so it does not hold."

Finding = float | str
"""A margin, or why there is none."""


@dataclass(frozen=True)
class LoopFindings:
    """All that was found of one loop. `found` has the keys of LABELS."""

    found: Mapping[str, Finding]
    analyses: Sequence[Analysis]
    probes: Sequence[Probe]
    failures: Sequence[str]

    @property
    def numbers(self) -> dict[str, float | None]:
        """The margins, with None where there is none."""
        return {key: None if isinstance(each, str) else each for key, each in self.found.items()}

    @property
    def delay_margins(self) -> list[float]:
        """Those of the analytic and the simulated one that exist."""
        margins = (self.numbers[key] for key in ("analytic_ms", "simulated_ms"))
        return [each for each in margins if each is not None]

    @property
    def rank(self) -> tuple[bool, float]:
        """Sorts the worse loop first."""
        passed = not self.failures
        return passed, min(self.delay_margins, default=math.inf if passed else -1)


@dataclass(frozen=True)
class Prober:
    """Probes one scenario by counts of delay steps, and keeps the verdicts."""

    scenario: Scenario
    motion: Motion
    link: str
    probed: Callable[[], None]
    """Is called after each probe."""
    pose: Vector | None = None
    """In which the wearer keeps still, if they do."""
    probes: list[Probe] = field(default_factory=list)

    def stable(self, count: int) -> bool:
        """Whether the simulation is stable with this many steps of delay."""
        delay_ms = round(count * step_ms(self.scenario, self.link), 6)
        self.probes.append(probe(self.scenario, self.link, delay_ms, self.motion, self.pose))
        self.probed()
        return self.probes[-1].stable


def without_imus(scenario: Scenario) -> Scenario:
    """The scenario with a forecast that a push cannot change, unless it is not used anyway."""
    oracle = {"predictor": {}, "predictor.name": "oracle"}
    return scenario if trusts_nothing(scenario) else load_scenario(scenario, oracle)


def measure_loop(
    scenario: Scenario,
    motion: Motion,
    link: str,
    present: Mapping[str, float],
    limit_ms: float,
    probed: Callable[[], None],
) -> LoopFindings:
    """Search delays of `link` up to `limit_ms`. `present` is each link's delay now, in ms."""
    analyses: list[Analysis] = []
    if scenario.controller.name in MODELLED:
        smooth = load_scenario(scenario, smooth_drives(scenario.actuator))
        analyses += analyse(smooth, motion, link, present, limit_ms)
    poses = [analysis.margins for analysis in analyses]
    found = _worst(poses, link, limit_ms) if poses else _no_model(scenario.controller.name)

    moving = Prober(scenario, motion, link, probed)
    probes = moving.probes
    step = step_ms(scenario, link)
    if scenario.plant.on_treadmill:
        found["simulated_ms"] = _ON_TREADMILL
    elif (
        count := _search(moving, analyses, found["analytic_ms"], present[link], limit_ms)
    ) is None:
        found["simulated_ms"] = _BEYOND_LIMIT.format(limit_ms)
    elif count == 0:
        found["simulated_ms"] = f"Unstable with no delay on the {link} link: {probes[-1].detail}."
    else:
        found["simulated_ms"] = round((count - 1) * step, 6)

    failures = list(_simulated_failures(scenario, link, present[link], probes))
    if not failures:
        failures += _other_failures(found, poses, present[link], bool(probes), limit_ms)
    elif poses and _refuted(poses, probes):
        found |= dict.fromkeys(_LINEAR, _REFUTED)
        analyses = []
    return LoopFindings(found, analyses, probes, failures)


def _search(
    moving: Prober,
    analyses: Sequence[Analysis],
    analytic: Finding,
    present_ms: float,
    limit_ms: float,
) -> int | None:
    """The first unstable count of delay steps in simulation."""
    scenario = moving.scenario
    step = step_ms(scenario, moving.link)
    last = int(limit_ms / step + 1e-6)
    present = math.ceil(present_ms / step - 1e-6)
    # The ladder alone could step over a narrow band of unstable delays that the analysis found.
    suspects = (
        [present] if isinstance(analytic, str) else [present, round(1.1 * analytic / step) + 1]
    )
    if not is_coupled(scenario):
        return first_unstable(moving.stable, last, suspects)

    # A walking leg only passes through its worst pose, but a person can stand in it.
    still = None
    if not scenario.plant.seated:
        worst = min(analyses, key=lambda each: each.rank, default=None)
        pose = worst.pose if worst else mean_pose(scenario, moving.motion)
        still = replace(moving, scenario=without_imus(scenario), pose=pose)
    stable = (still or moving).stable
    if not isinstance(analytic, str):
        count = first_unstable_near(stable, last, round(analytic / step))
    elif trusts_nothing(scenario) and all(each.margins.stable_without_delay for each in analyses):
        count = first_unstable_near(stable, last, last)
    else:
        count = first_unstable(stable, last, suspects)
    # An undamped limb in motion is a double pendulum, which keeps no two runs together.
    if count == 0 or not still or tolerated_growth(scenario):
        return count
    below = last if count is None else count - 1
    if present < below and not analyses and not moving.stable(present):
        below = present
    sooner = first_unstable_near(moving.stable, below, below)
    return count if sooner is None else sooner


def _simulated_failures(
    scenario: Scenario, link: str, present_ms: float, probes: Sequence[Probe]
) -> Iterator[str]:
    """Whether the simulation fails at the present delay, or at a shorter one."""
    if scenario.plant.on_treadmill:
        # A leg that trusts nothing is not meant to hold a walker up.
        if not trusts_nothing(scenario) and (fault := walking_fault(scenario)):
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
    at_once = any(not (each.stable or each.delay_ms) for each in probes)
    if at_once and all(pose.stable_without_delay for pose in poses):
        return True
    return all(pose.stable_at_present for pose in poses)


def _other_failures(
    found: Mapping[str, Finding],
    poses: Sequence[PoseMargins],
    present_ms: float,
    probed: bool,
    limit_ms: float,
) -> Iterator[str]:
    """What else keeps a loop from passing, when the simulation does not."""
    margins = [found[key] for key in ("analytic_ms", "simulated_ms")]
    least = min((each for each in margins if not isinstance(each, str)), default=limit_ms)
    if not (poses or probed):
        yield "No margin could be measured, by analysis or by simulation."
    elif not all(pose.stable_at_present and pose.stable_without_delay for pose in poses):
        yield "The analysis finds the loop unstable, at the present delay or with none."
    elif not least:
        yield "There is no margin: any delay on this link makes the loop unstable."
    elif present_ms > least + 1e-6:
        yield f"The present delay of {present_ms:.4g} ms is beyond the {least:g} ms found stable."


def _worst(poses: Sequence[PoseMargins], link: str, limit_ms: float) -> dict[str, Finding]:
    def least(key: str, otherwise: str) -> Finding:
        values = [getattr(pose, key) for pose in poses]
        return min((value for value in values if value is not None), default=otherwise)

    found = {
        "analytic_ms": least("delay_ms", _BEYOND_LIMIT.format(limit_ms)),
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
