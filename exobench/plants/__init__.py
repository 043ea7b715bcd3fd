"""The physical side: bodies, actuators, straps and sensors."""
