"""The analytic and the simulated margin of one scenario, side by side."""

import math
from collections.abc import Callable, Mapping, Sequence
from itertools import count
from pathlib import Path
from typing import Any

from exobench.errors import InputError, suggestion
from exobench.scenarios.build import resolve
from exobench.scenarios.folder import claim_folder
from exobench.scenarios.idle_keys import idle_key_warnings
from exobench.scenarios.load import load_scenario
from exobench.scenarios.schema import Scenario
from exobench.signals import Motion
from exobench.stress.margin.analytic import resting_poses, step_ms
from exobench.stress.margin.coupling import coupled_margins
from exobench.stress.margin.ends import reads_force, trust_ends
from exobench.stress.margin.impedance import Impedances, analytic_impedances, simulated_impedance
from exobench.stress.margin.limb import with_wearer
from exobench.stress.margin.linearise import MODELLED
from exobench.stress.margin.loop import Delays
from exobench.stress.margin.measure import Finding, LoopFindings, measure_loop
from exobench.stress.margin.notes import margin_notes
from exobench.stress.margin.present import present_delay_ms
from exobench.stress.margin.report import write_report
from exobench.stress.margin.result import CoupledMargin, MarginResult, TrustEnd
from exobench.stress.margin.still import mean_pose

LIMIT_MS = 500.0
_USUAL_PROBES = 10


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
    loaded = load_scenario(loaded, dict.fromkeys([*mishaps, "reference.soft_start"]))
    if out is not None:
        try:
            Path(out).mkdir(parents=True, exist_ok=True)
        except OSError as error:
            raise InputError(f"Cannot write to {out}: {error.strerror}.") from error
    present = {name: present_delay_ms(loaded, name) for name in Delays._fields}
    done = count(1)

    def probed() -> None:
        if progress:
            progress(1 - math.exp(-2 * next(done) / _USUAL_PROBES))

    ends = trust_ends(loaded)
    step = step_ms(loaded, link)
    loops = {}
    limits = {}
    limit = LIMIT_MS
    for name, end in (ends or {"": loaded}).items():
        loops[name] = loop = measure_loop(end, motion, link, present, limit, probed)
        limits[name] = limit
        # Only the lower end matters, so the next is searched just past this one's margins.
        if loop.delay_margins or loop.failures:
            limit = min(limit, step * (max([*loop.delay_margins, present[link]]) // step + 1))
    lower = min(loops, key=lambda name: loops[name].rank)
    loop = loops[lower]
    found = loop.found if loop.failures else _least(loop, list(loops.values()))

    wearers: list[CoupledMargin] = []
    felt = None
    if reads_force(loaded):
        guess = min(loop.rank[1], LIMIT_MS)
        wearers = coupled_margins(loaded, motion, link, present, guess, probed)
        felt = _felt(loaded, motion, link, present, wearers)

    numbers: dict[str, Any] = {k: None if isinstance(v, str) else v for k, v in found.items()}
    folder = claim_folder(None, f"{loaded.name}-margin", False) if out is None else Path(out)
    result = MarginResult(
        name=loaded.name,
        link=link,
        present_ms=present[link],
        resolution_ms=step,
        reasons={key: value for key, value in found.items() if isinstance(value, str)},
        notes=(*idle_keys, *margin_notes(loaded, link, present, numbers)),
        poses=tuple(analysis.margins for analysis in loop.analyses),
        probes=tuple(loop.probes),
        page=folder / "margin.html",
        failures=tuple(loop.failures),
        trust=lower or None,
        trust_ends=tuple(
            TrustEnd(name, limits[name], not loops[name].failures, **loops[name].numbers)
            for name in ends
        ),
        wearers=tuple(wearers),
        passivity=felt and felt.passivity(),
        **numbers,
    )
    write_report(result, loaded, loop.analyses, felt)
    return result


def _least(lower: LoopFindings, loops: Sequence[LoopFindings]) -> dict[str, Finding]:
    """Of each margin, the least that any loop has."""
    least = dict(lower.found)
    for key in least:
        if known := [each for loop in loops if (each := loop.numbers[key]) is not None]:
            least[key] = min(known)
    return least


def _felt(
    scenario: Scenario,
    motion: Motion,
    link: str,
    present: Mapping[str, float],
    wearers: Sequence[CoupledMargin],
) -> Impedances | None:
    """A loop has an impedance only if it is stable on a rigid wearer."""
    own = ("rigid", scenario.straps.stiffness_nm_per_rad)
    rigid = [row for row in wearers if (row.wearer, row.strap_stiffness_nm_per_rad) == own]
    if not rigid or rigid[0].stable_up_to_ms < present[link] - 1e-6:
        return None
    held = with_wearer(scenario, "rigid")
    felt = Impedances(mean_pose(held, motion), None, None, None)
    if scenario.controller.name in MODELLED:
        felt = analytic_impedances(scenario, list(resting_poses(held, motion).values()), present)
    if scenario.plant.on_treadmill or scenario.plant.seated:
        return felt
    return felt._replace(simulated=simulated_impedance(scenario, motion, felt.pose))
