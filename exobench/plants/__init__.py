"""The exoskeleton: PyBullet bodies, drives, straps and URDF."""
