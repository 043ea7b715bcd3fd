"""A force controller's delay margin on other wearers and other straps."""

from collections.abc import Callable, Iterator, Mapping
from typing import Any

from exobench.scenarios.load import load_scenario
from exobench.scenarios.schema import Scenario
from exobench.signals import Motion, Vector
from exobench.stress.margin.analytic import delay_step, in_steps, resting_poses, step_ms
from exobench.stress.margin.limb import WEARERS, with_wearer
from exobench.stress.margin.linearise import MODELLED, linearise
from exobench.stress.margin.measure import Prober, without_imus
from exobench.stress.margin.result import CoupledMargin
from exobench.stress.margin.search import first_unstable, first_unstable_near
from exobench.stress.margin.smooth import smooth_drives
from exobench.stress.margin.still import mean_pose

STRAP_FACTORS = (0.5, 1, 2, 4)
_LIMIT_MS = 100.0


def coupled_margins(
    scenario: Scenario,
    motion: Motion,
    link: str,
    present_ms: Mapping[str, float],
    guess_ms: float,
    probed: Callable[[], None],
) -> list[CoupledMargin]:
    """With a linear model, every wearer in every strap, with the worst pair also simulated.

    Without one, every wearer simulated in the scenario's own straps, starting from `guess_ms`.
    """
    modelled = scenario.controller.name in MODELLED
    simulates = not (scenario.plant.on_treadmill or scenario.plant.seated)
    step = step_ms(scenario, link)
    last = int(max(_LIMIT_MS, present_ms[link] + step) / step + 1e-6)
    rows = []
    cases = list(_cases(scenario, STRAP_FACTORS if modelled else (1,)))
    poses = []
    for wearer, case in cases:
        row = CoupledMargin(wearer, case.straps.stiffness_nm_per_rad, last * step)
        pose = mean_pose(case, motion)
        if modelled:
            count, pose = _analyse(case, motion, link, present_ms, last)
            row = row.with_margin("analytic_ms", count, step)
        rows.append(row)
        poses.append(pose)
    if not simulates:
        return rows if modelled else []
    worst = min(range(len(rows)), key=lambda index: rows[index].stable_up_to_ms)
    for index in [worst] if modelled else range(len(rows)):
        prober = Prober(without_imus(cases[index][1]), motion, link, probed, poses[index])
        guess = rows[index].stable_up_to_ms if modelled else guess_ms
        count = first_unstable_near(prober.stable, last, round(min(guess / step, last)))
        rows[index] = rows[index].with_margin("simulated_ms", count, step)
    return rows


def _cases(scenario: Scenario, factors: tuple[float, ...]) -> Iterator[tuple[str, Scenario]]:
    own = scenario.straps.stiffness_nm_per_rad
    for name in ["rigid"] if scenario.plant.seated else WEARERS:
        person = with_wearer(scenario, name)
        for stiffness in sorted({factor * own for factor in factors}):
            yield name, load_scenario(person, {"straps.stiffness_nm_per_rad": stiffness})


def _analyse(
    scenario: Scenario, motion: Motion, link: str, present_ms: Mapping[str, float], last: int
) -> tuple[int | None, Vector]:
    """The first unstable count of delay steps at any pose, and that pose."""
    present = in_steps(scenario, present_ms)
    step = delay_step(scenario, link)
    poses = list(resting_poses(scenario, motion).values())
    loops = linearise(load_scenario(scenario, smooth_drives(scenario.actuator)), poses)
    first = None
    worst = poses[0]
    for pose, loop in zip(poses, loops, strict=True):

        def stable(count: int, loop: Any = loop) -> bool:
            return loop.stable(present._replace(**{link: count * step}))

        if first == 0 or (first and stable(0) and stable(first - 1)):
            continue
        if (count := first_unstable(stable, first - 1 if first else last)) is not None:
            first = count
            worst = pose
    return first, worst
