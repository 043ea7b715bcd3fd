"""The time of a `ppca-mhe` update, and SciPy's time and solution on the same windows."""

import argparse
import time
from pathlib import Path

import numpy as np
from scipy.linalg import block_diag
from scipy.optimize import least_squares

from exobench import Sample
from exobench.predictors.ppca_mhe.gait_model import fourier_basis
from exobench.predictors.ppca_mhe.gait_state import LAG, LATENTS, PHASE, RATE
from exobench.predictors.ppca_mhe.mhe import Mhe
from exobench.signals import Vector
from exobench.study.scoring.forecasting import make_predictor
from exobench.study.series import read_series

PERIOD, WARM_UP, SAMPLES, WINDOWS = 0.01, 200, 3000, 3


def scipy_solution(estimator: Mhe, guess: Vector) -> Vector:
    """The window's states by eq. 18 to 24, with exact derivatives and none of our solver."""
    space, arrival, stages = estimator.space, estimator.arrival, estimator.stages
    count, size = guess.shape
    joints, curves, terms = space.series.shape
    latents = slice(LATENTS, LATENTS + curves - 1)
    process, wanted = np.zeros((count, size, count, size)), np.zeros((count, size))
    for k, gap in enumerate(np.diff([arrival.time, *(stage.time for stage in stages)])):
        move = np.diag(np.exp(-gap * space.forgetting))
        move[PHASE, RATE] = gap
        gained = -np.expm1(-2 * gap * space.forgetting) * space.diffusion / (2 * space.forgetting)
        doubt = np.diag(gained) + (0 if k else move @ arrival.covariance @ move.T)
        process[k, :, k] = weight = np.linalg.inv(np.linalg.cholesky(doubt))
        if k:
            process[k, :, k - 1] = -weight @ move
        else:
            wanted[k] = weight @ move @ arrival.mean
    process = process.reshape(count * size, -1)
    measured = np.array([stage.measured for stage in stages])
    weights = np.isfinite(measured) / np.sqrt([stage.noise for stage in stages])

    def shapes(states: Vector, order: int) -> tuple[Vector, Vector]:
        phases = states[:, [PHASE]] + states[:, [LAG]] * space.left
        each = np.einsum("jct,kjt->kjc", space.series, fourier_basis(phases, terms // 2, order))
        return each[..., 0] + np.einsum("kjc,kc->kj", each[..., 1:], states[:, latents]), each

    def errors(flat: Vector) -> Vector:
        states = flat.reshape(count, size)
        expected = states @ space.linear.T
        expected[:, :joints] += shapes(states, 0)[0]
        return np.append(
            process @ flat - wanted.ravel(), weights * (expected - np.nan_to_num(measured))
        )

    def jacobian(flat: Vector) -> Vector:
        states, rows = flat.reshape(count, size), np.tile(space.linear, (count, 1, 1))
        rows[:, :joints, PHASE] = slope = shapes(states, 1)[0]
        rows[:, :joints, LAG] = slope * space.left
        rows[:, :joints, latents] = shapes(states, 0)[1][..., 1:]
        return np.vstack([process, block_diag(*(weights[..., None] * rows))])

    bounds = np.tile(space.bounds, count)
    start = np.clip(guess.ravel(), *bounds)
    fit = least_squares(errors, start, jacobian, bounds, x_scale="jac", ftol=1e-12, xtol=1e-12)
    return np.asarray(fit.x).reshape(count, size)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("walk", type=Path, help="a recording of steady walking")
    series = read_series(parser.parse_args().walk, 1 / PERIOD)
    predictor = make_predictor("ppca-mhe", {}, series)
    ours, theirs, differences = [], [], []
    for row, now in enumerate(series.elapsed[:SAMPLES].tolist()):
        sample = Sample(now, dict(zip(series.joints, series.angles[row].tolist(), strict=True)))
        compare = predictor.estimator and row % (SAMPLES // WINDOWS) == SAMPLES // WINDOWS - 1
        if compare:
            last = [stage.state.copy() for stage in predictor.estimator.stages[1:]]
            guess = np.array([*last, predictor.estimator.space.advance(last[-1], PERIOD)])
        start = time.perf_counter()
        predictor.observe(sample)
        predictor.forecast(now + 0.2)
        ours.append(time.perf_counter() - start)
        if compare:
            start = time.perf_counter()
            states = scipy_solution(predictor.estimator, guess)
            theirs.append(time.perf_counter() - start)
            differences.append(abs(states - [s.state for s in predictor.estimator.stages]).max())
    median, tail = np.percentile(ours[WARM_UP:], [50, 99])
    print(
        f"Update: median {median * 1e3:.2f} ms, 99th percentile {tail * 1e3:.2f} ms"
        f" ({tail / PERIOD:.0%} of the period). SciPy: {np.median(theirs) * 1e3:.0f} ms"
        f" ({np.median(theirs) / median:.0f} times). States differ by {max(differences):.0e}."
    )


if __name__ == "__main__":
    main()
