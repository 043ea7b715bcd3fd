"""Building a Simulation from a scenario."""

import math
from collections.abc import Callable
from contextlib import ExitStack
from pathlib import Path

from exobench.files.output import write_text
from exobench.motion.extensions import Extensions
from exobench.motion.human import build_motion
from exobench.motion.recording import Recording
from exobench.scenarios.folder import claim_folder, hold_folder
from exobench.scenarios.idle_keys import idle_key_warnings
from exobench.scenarios.origin import stored_text
from exobench.scenarios.parts import Agent, build_parts, random_stream
from exobench.scenarios.rig import fit_rig
from exobench.scenarios.schema import ControllerChoice, Scenario
from exobench.scenarios.validate import check_duration, check_faults, check_fit, check_plant
from exobench.signals import Motion
from exobench.sim.run_file import RunFile, uninterrupted
from exobench.sim.simulation import Simulation

_GENERATED_S = 30.0
_SETTLE_S = 10.0


def build_simulation(
    scenario: Scenario,
    out: Path | None,
    *,
    overwrite: bool,
    gui: bool,
    agent: Agent | None = None,
    finish: Callable[[Path], None] | None = None,
    scratch: bool = False,
) -> Simulation:
    """Nothing is written or replaced until every part has been built.

    An `agent` stands in for the controller, through `Simulation.ask` and `answer`.
    `finish` is called with the folder once run.h5 is closed, while the folder is still held.
    A `scratch` run need not survive a kill.
    """
    if agent:
        scenario = scenario.model_copy(update={"controller": ControllerChoice(name=agent.name)})
    scenario, motion = resolve(scenario)
    with ExitStack() as resources:
        rig = fit_rig(scenario, motion)
        parts, body = build_parts(rig, resources, gui=gui, agent=agent)
        fitted = rig.fitted | {"carried_weight_n": body.carried_weight}
        fitted["idle_keys"] = idle_key_warnings(scenario)
        if isinstance(motion, Recording):
            fitted["assumed"] = motion.origin.notes
        folder = hold_folder(out, scenario.name, resources)
        open_folder(scenario, body.urdf, folder, overwrite)
        with uninterrupted():
            joints = rig.exoskeleton.joints
            file = RunFile(folder / "run.h5", joints, scenario.to_dict(), fitted, scratch=scratch)
            if finish:
                resources.callback(finish, folder)
            return Simulation(parts, folder, file, resources.pop_all())


def scratch_simulation(scenario: Scenario, folder: Path) -> Simulation:
    """A run that a study measures and throws away."""
    return build_simulation(scenario, folder, overwrite=False, gui=False, scratch=True)


def run_to_end(scenario: Scenario, folder: Path) -> str:
    """Record a scratch run. Returns its `Simulation.fault`, which may be empty."""
    with scratch_simulation(scenario, folder) as simulation:
        while simulation.step():
            pass
    return simulation.fault


def open_folder(scenario: Scenario, urdf: str, folder: Path, overwrite: bool) -> None:
    """Claim a folder from `hold_folder`, and write the run's plant.urdf and scenario.toml."""
    claim_folder(folder, scenario.name, overwrite, scenario.plant.urdf)
    write_text(folder / "plant.urdf", urdf)
    write_text(folder / "scenario.toml", stored_text(scenario.to_dict()))


def resolve(scenario: Scenario) -> tuple[Scenario, Motion]:
    """The scenario with its duration and settling time filled in, and its wearer's motion."""
    check_plant(scenario)
    human = scenario.human
    plant = scenario.plant
    rng = random_stream(scenario.seed, "gait")
    motion: Motion = (
        Extensions(human.extensions, plant.joints[0], rng)
        if plant.seated
        else build_motion(human, rng, moments=plant.worn)
    )
    check_fit(scenario, motion)
    scenario = _with_defaults(scenario, motion)
    check_duration(scenario, motion)
    check_faults(scenario, motion)
    return scenario, motion


def _with_defaults(scenario: Scenario, motion: Motion) -> Scenario:
    duration = scenario.duration_s
    settle = scenario.settle_s
    if duration is None:
        duration = motion.duration if math.isfinite(motion.duration) else _GENERATED_S
    if settle is None:
        settle = min(_SETTLE_S, duration / 2)
    return scenario.model_copy(update={"duration_s": float(duration), "settle_s": float(settle)})
