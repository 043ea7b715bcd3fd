"""The causal chain from raw surface EMG to one feature: band-pass, notch, sliding window."""

import math
from typing import Literal

import numpy as np

from exobench.errors import InputError
from exobench.signals import Vector

Kind = Literal["energy-kernel", "rms"]

WINDOW_S = 0.1
_BAND_HZ = (10.0, 500.0)
_HIGHEST_EDGE = 0.45
"""Of the sampling rate."""
_LOWEST_RATE_HZ = 200.0
_NOTCH_WIDTH_HZ = 4.0
_KERNEL_HZ = 100.0


def sections(rate_hz: float, mains_hz: float) -> Vector:
    """The filter of Zeng et al. (2019): a Butterworth band-pass of order 4, then a notch."""
    from scipy import signal

    band = _BAND_HZ[0], min(_BAND_HZ[1], _HIGHEST_EDGE * rate_hz)
    notch = signal.iirnotch(mains_hz, mains_hz / _NOTCH_WIDTH_HZ, fs=rate_hz)
    passed = signal.butter(4, band, "bandpass", fs=rate_hz, output="sos")
    return np.vstack([passed, np.concatenate(notch)])


class FeatureStream:
    """Gives a feature at each time k / `out_rate_hz`, from the raw samples up to that time.

    Within a window the points (EMG, its derivative) fill an ellipse, the energy kernel (Chen, Yin
    and Fan, 2014). Its area goes with √det C, where C is their 2 × 2 covariance. The feature is
    (√det C / ω)^½ with ω = 2π 100 Hz: linear in amplitude, in the unit of the raw samples, and for
    a 100 Hz sine its RMS. Before the first sample the signal is taken to be constant.
    """

    def __init__(
        self,
        rate_hz: float,
        out_rate_hz: float = 100,
        mains_hz: float = 50,
        kind: Kind = "energy-kernel",
        window_s: float = WINDOW_S,
    ) -> None:
        from scipy import signal

        if not rate_hz >= max(_LOWEST_RATE_HZ, out_rate_hz):
            raise InputError(
                f"Raw EMG at {rate_hz:g} Hz is too slow for features at {out_rate_hz:g} Hz. It"
                f" needs at least {max(_LOWEST_RATE_HZ, out_rate_hz):g} Hz."
            )
        self._rate = rate_hz
        self._out_rate = out_rate_hz
        self._measure = {"energy-kernel": self._energy_kernel, "rms": self._rms}[kind]
        self._filter = signal.sosfilt
        self._sections = sections(rate_hz, mains_hz)
        self._state = signal.sosfilt_zi(self._sections)
        self._width = max(round(window_s * rate_hz), 3)
        self._recent = np.zeros(self._width + 1)
        self._taken = self._given = 0

    def push(self, raw: Vector) -> tuple[Vector, Vector]:
        """Take the next raw samples. Returns the times and values of the features now due."""
        if not len(raw):
            return np.empty(0), np.empty(0)
        if not np.isfinite(raw).all():
            time = (self._taken + np.isfinite(raw).argmin()) / self._rate
            raise InputError(f"The raw EMG has no value at {time:.3f} s.")
        if not self._taken:
            # Otherwise an electrode's offset would ring through the filter as a burst.
            self._state *= raw[0]
        filtered, self._state = self._filter(self._sections, raw, zi=self._state)
        kept = np.concatenate([self._recent, filtered])
        width = self._width
        times = []
        values = []
        while (last := self.due() - self._taken) <= len(raw):
            times.append(self._given / self._out_rate)
            values.append(self._measure(kept[last : last + width + 1]))
            self._given += 1
        self._recent = kept[-width - 1 :]
        self._taken += len(raw)
        return np.array(times), np.array(values)

    def due(self) -> int:
        """How many raw samples, counted from the first, the next feature needs."""
        return math.floor(self._given * self._rate / self._out_rate + 1e-6) + 1

    def _rms(self, window: Vector) -> float:
        return math.sqrt(window[1:] @ window[1:] / self._width)

    def _energy_kernel(self, window: Vector) -> float:
        width = self._width
        x = window[1:]
        step = x - window[:-1]
        mean = x.sum() / width
        mean_step = (window[-1] - window[0]) / width
        xx = x @ x / width - mean**2
        ss = step @ step / width - mean_step**2
        xs = x @ step / width - mean * mean_step
        # With a backward difference, a sine of RMS r and θ rad a sample has det C = r⁴ sin² θ.
        unit = math.sin(min(2 * math.pi * _KERNEL_HZ / self._rate, math.pi / 2))
        return math.sqrt(math.sqrt(max(xx * ss - xs**2, 0.0)) / unit)


def features(
    raw: Vector,
    rate_hz: float,
    out_rate_hz: float = 100,
    mains_hz: float = 50,
    kind: Kind = "energy-kernel",
) -> tuple[Vector, Vector]:
    """Times from the first raw sample, and values, as a FeatureStream gives them."""
    return FeatureStream(rate_hz, out_rate_hz, mains_hz, kind).push(np.asarray(raw, float))
