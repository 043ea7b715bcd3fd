"""margin.html."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from exobench.analysis.page import write_page
from exobench.scenarios.schema import Scenario
from exobench.stress.margin.analytic import Analysis
from exobench.stress.margin.result import LABELS, MarginResult


def write_report(result: MarginResult, scenario: Scenario, analyses: Sequence[Analysis]) -> None:
    """Write the margin's page, with the Bode plot of the pose that bears the least delay."""
    worst = min(analyses, key=_delay_margin, default=None)
    write_page(
        "margin.html",
        result.page,
        result.to_dict() | {"bode": worst and _bode(worst)},
        result=result,
        scenario=scenario,
        labels=LABELS,
        worst=worst and worst.margins,
    )


def _delay_margin(analysis: Analysis) -> tuple[bool, float, float]:
    pose = analysis.margins
    delay = np.inf if pose.delay_ms is None else pose.delay_ms
    return pose.stable_without_delay, delay, pose.phase_margin_deg or 0.0


def _bode(analysis: Analysis) -> dict[str, Any]:
    rad_s, values = analysis.loci
    phase = np.degrees(np.unwrap(np.angle(values), axis=0))
    # Whole turns are arbitrary: put each locus nearest to −135° where its gain is nearest to 1.
    gain = 20 * np.log10(np.maximum(np.abs(values), 1e-10))
    at_crossover = np.take_along_axis(phase, np.abs(gain).argmin(axis=0)[None], axis=0)
    phase -= 360 * np.round((at_crossover + 135) / 360)
    return {
        "rad_s": rad_s.round(4).tolist(),
        "gain_db": gain.T.round(2).tolist(),
        "phase_deg": phase.T.round(2).tolist(),
    }
