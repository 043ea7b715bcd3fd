"""From IMU readings to joint angles, and virtual IMUs that give such readings."""

from exobench.hil.orientation.calibration import Calibration
from exobench.hil.orientation.fit import calibrate
from exobench.hil.orientation.joint_angles import JointAngles
from exobench.hil.orientation.virtual import VirtualImus

__all__ = ["Calibration", "JointAngles", "VirtualImus", "calibrate"]
