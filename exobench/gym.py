"""A Gymnasium environment in which the agent takes the controller's place. See docs/plugins.md."""

from collections.abc import Mapping
from contextlib import ExitStack
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np

from exobench.analysis.drives_off import add_drives_off
from exobench.controllers.base import FEEDBACK_FIELDS, Controller
from exobench.errors import InputError
from exobench.runtime.control_stack import ControlInputs
from exobench.scenarios.build import build_simulation, resolve
from exobench.scenarios.load import load_scenario
from exobench.scenarios.parts import Agent, random_stream
from exobench.scenarios.schema import Scenario
from exobench.scenarios.sensing import build_instruments, channels_of
from exobench.sensors.torque import CuffForce, DriveTorque
from exobench.signals import PRESSURES, Vector
from exobench.sim.simulation import Simulation

try:
    import gymnasium
except ModuleNotFoundError as error:
    raise ModuleNotFoundError(
        "The environment needs Gymnasium: pip install 'exobench[gym]'"
    ) from error

Observation = dict[str, Vector]
_VECTORS = ("reference_angle", "reference_velocity", "reference_acceleration", "angle", "velocity")


class ExoskeletonEnv(gymnasium.Env[Observation, Vector]):
    """One step is one call of the controller, and the action is its torques in N·m.

    The reward is 1 / (1 + (τ / `reward_scale_nm`)²), where τ is the RMS strap torque over the
    control period, and the scale defaults to 5. With a worn device, τ is the wearer's own torque,
    and the scale defaults to 50. `out` keeps the latest episode as a run. A run that was there
    before the first episode is replaced only with `overwrite`.
    """

    def __init__(
        self,
        scenario: str | Path | Scenario = "walk",
        overrides: Mapping[str, Any] | None = None,
        *,
        reward_scale_nm: float | None = None,
        out: str | Path | None = None,
        overwrite: bool = False,
        render_mode: str | None = None,
    ) -> None:
        if render_mode is not None:  # No error: training libraries ask for one by default.
            gymnasium.logger.warn("It draws nothing. Keep an episode with out=, and make a video.")
        if reward_scale_nm is not None and not reward_scale_nm > 0:
            raise InputError(f"reward_scale_nm is {reward_scale_nm}, but it must be above 0.")
        self.scenario = load_scenario(scenario, overrides)
        self.joints = self.scenario.plant.joints
        if self.scenario.require.needs_ideal_links:
            raise InputError("require.min_benefit_kept needs a second run, which no agent makes.")
        self._scale = reward_scale_nm or (50.0 if self.scenario.plant.worn else 5.0)
        self._out = out
        self._overwrite = overwrite
        sizes = dict.fromkeys(_VECTORS, len(self.joints)) | {"feedback_age": 1}
        if self.scenario.plant.on_treadmill:
            sizes["pressure"] = len(PRESSURES)
        sensed = _sensed_inputs(self.scenario)
        self._sensed = tuple(sensed)
        sizes |= sensed
        box = gymnasium.spaces.Box
        limit = self.scenario.safety.max_torque_nm
        self.observation_space: gymnasium.Space[Any] = gymnasium.spaces.Dict(
            {name: box(-np.inf, np.inf, (size,), np.float64) for name, size in sizes.items()}
        )
        self.action_space = box(-limit, limit, (len(self.joints),), np.float64)
        self._episode = ExitStack()
        self._playing: tuple[Simulation, ControlInputs] | None = None

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Observation, dict[str, Any]]:
        """`seed` is the scenario's. Without one, the first episode keeps the scenario's own."""
        if options:
            raise InputError("reset() takes no options. Give overrides to the environment.")
        if seed is None and self._np_random is None:
            seed = self.scenario.seed
        super().reset(seed=seed)
        if seed is None:
            seed = int(self.np_random.integers(2**31))
        self.close()
        with ExitStack() as episode:
            folder = Path(self._out or episode.enter_context(TemporaryDirectory()))
            scenario = self.scenario.model_copy(update={"seed": seed})
            simulation = episode.enter_context(
                build_simulation(
                    scenario,
                    folder,
                    overwrite=self._overwrite,
                    gui=False,
                    agent=Agent("gym-agent", (*Controller.needs, *self._sensed)),
                    finish=partial(add_drives_off, scenario=scenario) if self._out else None,
                )
            )
            self._overwrite = True
            question = simulation.ask()
            if question is None:
                raise InputError(
                    "The run ended before a forecast and an encoder reading had both arrived,"
                    f" so the agent had nothing to act on. {simulation.message}".strip()
                )
            self._episode = episode.pop_all()
        self._playing = simulation, question
        return self._observation(question), {"time": question.time, "seed": seed}

    def step(self, action: Vector) -> tuple[Observation, float, bool, bool, dict[str, Any]]:
        if self._playing is None:
            raise gymnasium.error.ResetNeeded("No episode is running. Call reset().")
        simulation, last = self._playing
        torque = np.asarray(action, float)
        if torque.shape != (len(self.joints),):
            raise InputError(f"The action must be {len(self.joints)} torques, not {action!r}.")
        straps = simulation.answer(torque.tolist())
        question = None if simulation.fault else simulation.ask()
        info: dict[str, Any] = {"time": simulation.time}
        if fault := simulation.fault:
            reward = 0.0
            info["cause"] = fault
        else:
            felt = simulation.effort if self.scenario.plant.worn else straps
            reward = 1 / (1 + sum(each**2 for each in felt) / len(felt) / self._scale**2)
        if question is None:
            self.close()
            return self._observation(last), reward, bool(fault), not fault, info
        self._playing = simulation, question
        return self._observation(question), reward, False, False, info

    def render(self) -> None:
        """There are no render modes. `exobench.write_video` draws an episode that `out` kept."""

    def close(self) -> None:
        self._playing = None
        self._episode.close()

    def _observation(self, inputs: ControlInputs) -> Observation:
        time, reference, feedback = inputs
        vectors = (*reference[:3], feedback.angle, feedback.velocity)
        seen = {name: np.array(vector) for name, vector in zip(_VECTORS, vectors, strict=True)}
        seen["feedback_age"] = np.array([time - feedback.time])
        if feedback.pressure is not None:
            seen["pressure"] = feedback.pressure.copy()
        for name in self._sensed:
            value = getattr(feedback, name) if name in FEEDBACK_FIELDS else feedback.channels[name]
            seen[name] = np.array(value, ndmin=1)
        return seen


def _sensed_inputs(scenario: Scenario) -> dict[str, int]:
    """The name and size of each input that [force_sensor] and [sensors] add."""
    if not (scenario.sensors or scenario.force_sensor.enabled):
        return {}
    instruments = build_instruments(*resolve(scenario), partial(random_stream, 0))
    fields = {CuffForce: "strap_torque", DriveTorque: "drive_torque"}
    vectors = [fields[kind] for each in instruments if (kind := type(each.sensor)) in fields]
    sizes = dict.fromkeys(vectors, len(scenario.plant.joints))
    return sizes | dict.fromkeys(channels_of(instruments), 1)


gymnasium.register("exobench/Exoskeleton-v0", "exobench.gym:ExoskeletonEnv")
