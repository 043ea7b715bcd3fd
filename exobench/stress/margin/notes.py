"""Cautions about what a margin leaves out."""

from collections.abc import Iterator, Mapping

from exobench.scenarios.classes import class_and_settings
from exobench.scenarios.schema import Scenario
from exobench.stress.margin.analytic import step_ms
from exobench.stress.margin.ends import reads_force, trust_ends
from exobench.stress.margin.limb import FREE_SWING_GROWTH_PER_S, tolerated_growth
from exobench.stress.margin.linearise import MODELLED
from exobench.stress.margin.present import is_constant


def margin_notes(
    scenario: Scenario,
    link: str,
    present: Mapping[str, float],
    numbers: Mapping[str, float | None],
) -> Iterator[str]:
    """A sentence or two for each. `numbers` are the margins that were found."""
    if scenario.plant.on_treadmill and scenario.controller.name in MODELLED:
        yield (
            "These margins are those of legs that swing from a fixed pelvis. Ground contact and the"
            " controller's stance gains are left out, so walking may fail at a shorter delay."
        )
    if scenario.imu.mount == "exoskeleton" and scenario.controller.name in MODELLED:
        yield "The analysis leaves out the loop through the IMUs. Rely on the simulated margin."
    yield from _wearer_notes(scenario)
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
    if max(known) - min(known) > max(0.1 * max(known), step_ms(scenario, link)) + 1e-6:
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


def _wearer_notes(scenario: Scenario) -> Iterator[str]:
    ends = trust_ends(scenario)
    if len(ends) == 1:
        yield "Without strap stiffness a leg that trusts nothing floats, so that end is not judged."
    if scenario.wearer.model != "prescribed" and scenario.controller.name in MODELLED:
        if scenario.plant.seated or not (reads_force(scenario) or "none" in ends):
            yield "The analysis holds the wearer rigid, and leaves out the loop through the IMUs."
        elif ends:
            yield (
                "The analysis leaves out the loop through the IMUs. For the leg that trusts fully,"
                " it also holds the wearer rigid."
            )
        else:
            yield "The analysis leaves out the loop through the IMUs."
    if tolerated_growth(ends.get("none", scenario)):
        yield (
            "This wearer has too little damping to come to rest, even without a device. The loop"
            " through their limb is probed while they keep still, without the IMUs, and growth"
            f" below {FREE_SWING_GROWTH_PER_S:.0%} a second is not counted."
        )
    kind = class_and_settings(scenario.controller)[0]
    if kind.weighs_trust and scenario.controller.name not in MODELLED:
        yield "This controller is judged only at the trust that it reaches in the probes."
