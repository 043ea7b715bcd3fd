"""Making each part of the loop from its table."""

from collections.abc import Callable
from contextlib import ExitStack
from functools import partial
from typing import NamedTuple

import numpy as np

from exobench.controllers.base import Controller
from exobench.events import EventLog
from exobench.motion.moments import WearerMoments
from exobench.plants.body import Body
from exobench.plants.driven import DrivenBody
from exobench.plugins import PLUGIN_FAILURES, blame
from exobench.predictors.base import Predictor, PredictorSetup
from exobench.runtime.control_stack import ControlStack
from exobench.runtime.external import ExternalController, ExternalPredictor
from exobench.runtime.supervisor import Supervisor
from exobench.scenarios.classes import create
from exobench.scenarios.knee_rig import seated_wearer
from exobench.scenarios.rig import Rig
from exobench.scenarios.sensing import build_sensing, check_needs
from exobench.sim.simulation import Parts
from exobench.sim.world import World
from exobench.wearers.base import Wearer
from exobench.wearers.loaded import LoadedWearer
from exobench.wearers.prescribed import PrescribedWearer
from exobench.wearers.yielding import YieldingWearer


class Agent(NamedTuple):
    """A caller that stands in for the controller."""

    name: str
    needs: tuple[str, ...]
    """As `Controller.needs`."""
    predicts: bool = False
    """Whether it stands in for the predictor too."""


def random_stream(seed: int, source: str) -> np.random.Generator:
    """Each random source has its own stream, so that changing one leaves the others alone."""
    return np.random.default_rng(np.random.SeedSequence(seed, spawn_key=tuple(source.encode())))


def build_parts(
    rig: Rig,
    resources: ExitStack,
    *,
    gui: bool = False,
    agent: Agent | None = None,
    wearer: Wearer | None = None,
) -> tuple[Parts, Body]:
    """The loop's parts, and the plant's body. `wearer` replaces the scenario's own."""
    scenario = rig.scenario
    assert scenario.duration_s is not None
    joints = rig.exoskeleton.joints
    period = 1 / scenario.rates.control_hz
    stream = partial(random_stream, scenario.seed)
    events = EventLog()

    if wearer is None:
        wearer = _wearer(rig, resources, stream)
        if scenario.plant.worn:
            moments = WearerMoments(rig.motion, joints, scenario.human.mass_kg)
            wearer = LoadedWearer(wearer, moments)
    body = resources.enter_context(rig.body(gui))
    body.place(*wearer.intention.states(np.zeros(1))[0, :2].tolist())
    plant = DrivenBody(joints, body, rig.drives(body), scenario.actuator, events)
    world = World(plant, wearer, scenario.straps, scenario.rates)
    sensing = build_sensing(scenario, world, stream)

    setup = PredictorSetup(joints, sensing.sample_channels, 1 / scenario.imu.rate_hz)
    predictor: Predictor = (
        ExternalPredictor(setup)
        if agent and agent.predicts
        else create(scenario.predictor, setup, wearer.intention.truth)
    )
    controller = _controller(rig, resources, body, agent)
    check_needs(controller, scenario, sensing)
    parts = Parts(
        duration=scenario.duration_s,
        rates=scenario.rates,
        world=world,
        feedback=sensing.feedback,
        sources=sensing.sources,
        network=scenario.network,
        stream=stream,
        stack=ControlStack(predictor, controller, scenario.reference, joints, period),
        supervisor=Supervisor(scenario.safety, joints, period, events),
        events=events,
        logs=sensing.logs,
    )
    return parts, body


def _wearer(rig: Rig, resources: ExitStack, stream: Callable[[str], np.random.Generator]) -> Wearer:
    scenario = rig.scenario
    intention = rig.intention()
    if scenario.wearer.model == "prescribed":
        return PrescribedWearer(intention)
    if scenario.wearer.model == "yielding":
        limbs = Body(intention.limbs.urdf, 1 / intention.physics_hz, intention.joints)
        return YieldingWearer(scenario.wearer, intention, resources.enter_context(limbs))
    return seated_wearer(scenario, intention, stream)


def _controller(rig: Rig, resources: ExitStack, body: Body, agent: Agent | None) -> Controller:
    setup = rig.controller_setup(resources, body)
    if agent:
        return ExternalController(setup, agent.needs)
    controller: Controller = create(rig.scenario.controller, setup)
    resources.push(partial(_close, controller))
    return controller


def _close(controller: Controller, kind: object, earlier: object, traceback: object) -> None:
    try:
        if callable(controller.close):  # A class from the first release may keep a value there.
            controller.close()
    except PLUGIN_FAILURES as error:
        if earlier is None:  # Otherwise this would hide the error that ended the run.
            raise blame(f"Closing the controller {type(controller).__name__}", error) from error
