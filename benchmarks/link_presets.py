"""The radio presets against the traces that they were fitted to: `link_presets.py FOLDER`."""

import sys
from pathlib import Path

import numpy as np

from exobench.signals import Vector
from exobench.sim.clock import MILLISECOND, SECOND, Clock, Phase
from exobench.sim.links import Link, LinkSettings

SECONDS = 600
PERCENTILES = (50, 99)


def delays_ms(preset: str, rate_hz: int) -> Vector:
    clock = Clock()
    link: Link[int] = Link(clock, LinkSettings(preset=preset), np.random.default_rng(0))
    clock.every(rate_hz, Phase.MEASURE, lambda now: link.send(now, now))
    clock.run_until(SECONDS * SECOND)
    return np.array(link.log[1::2]) / MILLISECOND


if __name__ == "__main__":
    print("median and 99th percentile in ms: measured | at 50 Hz | at 500 Hz | p99 of 30 s")
    for preset in ("wifi-default", "wifi-tuned", "ble", "espnow"):
        measured = np.loadtxt(Path(sys.argv[1], f"{preset.replace('-', '_')}.csv"), skiprows=1)
        streams = (measured, delays_ms(preset, 50), delays_ms(preset, 500))
        cells = ("{:.1f}, {:.1f}".format(*np.percentile(each, PERCENTILES)) for each in streams)
        pieces = [np.percentile(piece, 99) for piece in np.array_split(streams[1], SECONDS // 30)]
        print(preset, *cells, f"{min(pieces):.1f} to {max(pieces):.1f}", sep=" | ")
