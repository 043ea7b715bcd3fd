"""The loop on the wall clock: bench runs, replays, the emulator and the plant server."""
