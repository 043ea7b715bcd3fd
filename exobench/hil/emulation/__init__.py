"""The parts of the emulator, which stands in for sensors on real ports."""
