"""Jiminy's side of against_jiminy.py. It answers each line of input with a run's CPU seconds."""

import sys
import time
from pathlib import Path
from typing import Any

import jiminy_py.core as jiminy
import numpy as np

STEP_S = 0.001
TICK_S = 0.002
SAMPLE_ROWS = 20
DELAY_ROWS = 200
KP = 100.0
KD = 3.0
STRAP_STIFFNESS = 100.0
STRAP_DAMPING = 2.0


def leg(urdf: Path) -> jiminy.Robot:
    """With a motor at each joint, and encoders that are one tick late."""
    robot = jiminy.Robot()
    robot.initialize(str(urdf))
    for joint in ("hip_r", "knee_r"):
        motor = jiminy.SimpleMotor(joint)
        robot.attach_motor(motor)
        motor.initialize(joint)
        encoder = jiminy.EncoderSensor(joint)
        robot.attach_sensor(encoder)
        encoder.initialize(joint_name=joint)
        encoder.set_options(encoder.get_options() | {"delay": TICK_S})
    return robot


def run(folder: Path, wearer: np.ndarray, *, strapped: bool) -> np.ndarray:
    """The leg's angles at each tick. `wearer` has an angle and a velocity for each step."""

    def control(t: float, q: np.ndarray, v: np.ndarray, sensors: Any, out: np.ndarray) -> None:
        if (row := round(t / STEP_S) - DELAY_ROWS) >= 0:
            angle, velocity = sensors["EncoderSensor"]
            out[:] = KP * (wearer[row - row % SAMPLE_ROWS, 0] - angle) - KD * velocity

    def straps(t: float, q: np.ndarray, v: np.ndarray, sensors: Any, out: np.ndarray) -> None:
        angle, velocity = wearer[round(t / STEP_S)]
        out[:] = STRAP_STIFFNESS * (angle - q) + STRAP_DAMPING * (velocity - v)

    robot = leg(folder / "run/plant.urdf")
    robot.controller = jiminy.FunctionalController(control, straps if strapped else None)
    engine = jiminy.Engine()
    engine.add_robot(robot)
    options = engine.get_options()
    options["stepper"].update(
        odeSolver="euler_explicit",
        dtMax=STEP_S,
        controllerUpdatePeriod=TICK_S,
        sensorsUpdatePeriod=TICK_S,
    )
    engine.set_options(options)
    engine.simulate((len(wearer) - 2) * STEP_S, *wearer[0])
    log = engine.log_data["variables"]
    return np.stack([values for name, values in log.items() if "Position" in name], axis=1)


if __name__ == "__main__":
    folder = Path(sys.argv[1])
    wearer = np.load(folder / "wearer.npy")
    for line in sys.stdin:
        start = time.process_time()
        angle = run(folder, wearer, strapped=line.strip() == "strapped")
        seconds = time.process_time() - start
        np.save(folder / "angle.npy", angle)
        print(seconds, flush=True)
