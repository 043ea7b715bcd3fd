"""The wearer's true motion: generated gait, or a recording."""
