"""Real sensors and drives: wire protocols, transports and ports."""
