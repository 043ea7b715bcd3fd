"""Zhang et al. (2015), figures 4, 5, 7 and 8: how the parameters of mRLS settle."""

import math
from collections.abc import Iterator, Mapping

import numpy as np

from exobench.predictors.mrls import Autoregression
from exobench.signals import Vector
from exobench.sim.links.settings import LinkSettings
from exobench.study.papers.findings import Claim, Judgement, Plot, below
from exobench.study.papers.measure import PERIOD_S
from exobench.study.scoring.forecasting import link_arrivals
from exobench.study.series import Series

_SETTLED = 0.1
_DRIFT = (
    "Drift is the distance between the mean θ of the run's last two quarters, over the length of"
    " the last."
)
_CASES = {
    4: "λ = 1",
    5: "λ = 0.997",
    7: "λ = 0.997, up to 2 steps late, 95 % delivered",
    8: "order 12, λ = 0.995",
}
_PLOTTED_EVERY = 10


def parameter_path(
    series: Series, order: int, forgetting: float, link: LinkSettings | None = None
) -> Vector:
    """θ of the first joint after each tick, as (samples, order). θ₁ weighs the newest sample."""
    model = Autoregression(order, forgetting, PERIOD_S, relearn=False)
    times = series.elapsed.tolist()
    angles = series.values[series.joints[0]].tolist()
    path = []
    for rows in link_arrivals(times, link, 0) if link else ([row] for row in range(len(times))):
        for row in rows:
            if math.isfinite(angles[row]):
                model.add(times[row], angles[row])
        path.append(model.coefficients)
    return np.array(path)


def claims(paths: Mapping[int, Vector]) -> Iterator[Judgement]:
    """The claims on the parameters, from their paths by the number of the paper's figure."""
    quarters = {figure: np.array_split(path, 4) for figure, path in paths.items()}
    final = {figure: parts[3].mean(axis=0) for figure, parts in quarters.items()}
    drift = {f: _distance(parts[2].mean(axis=0), final[f]) for f, parts in quarters.items()}
    step = {f: float(np.sqrt(np.mean(np.diff(q[3], axis=0) ** 2))) for f, q in quarters.items()}
    sizes = np.abs(final[4])
    yield Claim(
        "figure 4",
        "The parameter of the newest sample dominates.",
        "With λ = 1, over the last quarter of the run, every other is smaller in size.",
    ).judged(below([("the largest other, θ₁", sizes[1:].max(), sizes[0])]))
    yield Claim(
        "figures 4 and 5",
        "Forgetting makes the parameters converge sooner.",
        f"Their drift is lower with λ = 0.997 than with λ = 1. {_DRIFT}",
    ).judged(below([("drift", drift[5], drift[4])]))
    yield Claim(
        "figures 4 and 5",
        "Forgetting makes the parameters fluctuate.",
        "In the last quarter, their RMS change in a step is lower with λ = 1 than with 0.997.",
    ).judged(below([("change", step[4], step[5])]))
    for figure, case in ((5, "With λ = 0.997"), (7, "With delay and loss"), (8, "At order 12")):
        yield Claim(
            f"figure {figure}",
            f"{case}, the parameters converge.",
            f"Their drift is below {_SETTLED:g} ({_CASES[figure]}).",
        ).judged(below([("drift", drift[figure], _SETTLED)]))
    yield Claim(
        "figures 5 and 7",
        "Delay and loss lead to other parameters.",
        f"The last quarter's mean θ is over {_SETTLED:g} of its length from that with no link.",
    ).judged(below([("distance", _SETTLED, _distance(final[7], final[5]))]))


def plots(paths: Mapping[int, Vector]) -> Iterator[Plot]:
    """Each path, in two panels as in the paper."""
    for figure, path in paths.items():
        rows = np.arange(0, len(path), _PLOTTED_EVERY)
        lines = [(f"θ{n}", each.round(4).tolist()) for n, each in enumerate(path[rows].T, 1)]
        half = len(lines) // 2
        panels = {"First parameters": dict(lines[:half]), "Last parameters": dict(lines[half:])}
        title = f"After figure {figure}: {_CASES[figure]}"
        yield Plot(title, "Time (s)", (rows * PERIOD_S).tolist(), panels)


def _distance(parameters: Vector, reference: Vector) -> float:
    return float(np.linalg.norm(parameters - reference) / np.linalg.norm(reference))
