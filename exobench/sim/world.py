"""The physical world: a plant and a wearer, tied together by straps."""

import math
from collections import deque

from exobench.plants.base import Plant
from exobench.plants.straps import Straps
from exobench.sensors.truth import MotionTable, Truth, WorldState
from exobench.sim.clock import Rates
from exobench.wearers.base import Wearer


class World:
    """Steps the physics, and shows sensors the truth."""

    def __init__(self, plant: Plant, wearer: Wearer, straps: Straps, rates: Rates) -> None:
        self.plant = plant
        self.wearer = wearer
        self.straps = straps
        self.row = 0
        """The number of physics steps taken."""
        self.recent: deque[WorldState] = deque(maxlen=rates.physics_hz // rates.control_hz + 1)
        """The states at the start of the latest steps. A sample may fall between two ticks."""
        self._rate = rates.physics_hz
        self._motion = MotionTable(wearer.intention)

    @property
    def time(self) -> float:
        """Simulated seconds so far."""
        return self.row / self._rate

    def state(self) -> WorldState:
        """The state at the start of the next step."""
        plant = self.plant
        exo = plant.state
        wearer = self.wearer.state
        strap_torque = self.straps.torque(wearer, exo)
        return WorldState(
            exo, wearer, strap_torque, plant.drive_torque, plant.channels, self.wearer.channels
        )

    def step(self) -> WorldState:
        """Take one physics step, and return the state that it began in."""
        state = self.state()
        self.plant.step(self.row / self._rate, state.strap_torque)
        self.wearer.step(state.strap_torque)
        self.recent.append(state)
        self.row += 1
        return state

    def truth(self, time: float) -> Truth:
        """The world at a time within the latest control period."""
        position = time * self._rate
        row = math.floor(position + 1e-6)
        back = self.row - row
        before = self.recent[-back] if back else self.state()
        after = self.recent[1 - back] if back > 1 else self.state() if back else before
        return Truth(time, before, after, position - row, self.wearer, self._motion, row)
