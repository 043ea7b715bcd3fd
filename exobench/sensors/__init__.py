"""Simulated sensors, and the way from IMU readings to joint angles."""
