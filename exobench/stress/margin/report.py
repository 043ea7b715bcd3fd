"""margin.html."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from exobench.analysis.page import write_page
from exobench.scenarios.schema import Scenario
from exobench.stress.margin.analytic import Analysis
from exobench.stress.margin.impedance import Impedances
from exobench.stress.margin.result import LABELS, MarginResult


def write_report(
    result: MarginResult, scenario: Scenario, analyses: Sequence[Analysis], felt: Impedances | None
) -> None:
    """Write the margin's page, with the Bode plot of the pose that bears the least delay."""
    worst = min(analyses, key=lambda each: each.rank, default=None)
    write_page(
        "margin.html",
        result.page,
        result.to_dict() | {"bode": worst and _bode(worst), "felt": felt and _felt(felt, scenario)},
        result=result,
        scenario=scenario,
        labels=LABELS,
        felt_pose=felt and dict(zip(scenario.plant.joints, np.degrees(felt.pose), strict=True)),
        worst=worst and worst.margins,
    )


def _felt(felt: Impedances, scenario: Scenario) -> dict[str, Any]:
    curves = {"analytic": felt.analytic, "drives_off": felt.drives_off, "simulated": felt.simulated}
    return {"joints": scenario.plant.joints} | {
        name: {
            "hz": each.hz.tolist(),
            "sizes": each.sizes.tolist(),
            "damping": each.damping.tolist(),
        }
        for name, each in curves.items()
        if each
    }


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
