"""Simulated sensors, and the way from IMU readings to joint angles."""

BUILT_IN = {
    "drive-torque": "exobench.sensors.torque:DriveTorque",
    "foot-switch": "exobench.sensors.feet:FootSwitchSensor",
    "foot-pressure": "exobench.sensors.feet:FootPressure",
    "gyro": "exobench.sensors.segments:Gyros",
    "accelerometer": "exobench.sensors.segments:Accelerometers",
    "emg": "exobench.sensors.envelopes:EmgEnvelopes",
    "column": "exobench.sensors.column:ColumnSensor",
}
