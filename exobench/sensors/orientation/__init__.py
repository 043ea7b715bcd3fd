"""From IMU readings to joint angles, and virtual IMUs that give such readings."""

from exobench.sensors.orientation.calibration import Calibration
from exobench.sensors.orientation.fit import calibrate
from exobench.sensors.orientation.joint_angles import JointAngles
from exobench.sensors.orientation.virtual import VirtualImus

__all__ = ["Calibration", "JointAngles", "VirtualImus", "calibrate"]
