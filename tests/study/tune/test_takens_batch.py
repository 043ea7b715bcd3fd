import numpy as np
import pytest

from exobench import PredictorSetup, Sample
from exobench.scenarios.schema import CATALOGUES
from exobench.study.tune.takens_batch import TakensBatch

TIMES = np.arange(260) * 0.02
WALK = np.sin(6 * TIMES + np.sin(TIMES)) + np.random.default_rng(0).normal(0, 0.02, len(TIMES))
SIGNALS = {"walk": WALK, "stop": np.where(TIMES < 3, WALK, 0.2), "drift": TIMES**2 / 30}


@pytest.mark.parametrize("signal", SIGNALS)
@pytest.mark.parametrize(
    ("embedding", "horizon", "first"), [(2, 0.03, 0), (25, 0.2, 0), (9, 0.31, 70)]
)
def test_equals_the_sample_by_sample_predictor(signal, embedding, horizon, first):
    values, sizes = SIGNALS[signal], [(1, 80), (12, 1000), (7, 15)]
    rows = TakensBatch(0.02, horizon, 0.04, first).forecasts(values, embedding, sizes)
    takens = CATALOGUES["predictor"].find("takens")
    for (neighbours, history), row in zip(sizes, rows, strict=True):
        settings = takens.Settings(embedding=embedding, neighbours=neighbours, history=history)
        predictor, expected = takens(PredictorSetup(("hip_r",), ("hip_r",), 0.02), settings), []
        for time, value in zip(TIMES, values, strict=True):
            predictor.observe(Sample(time, {"hip_r": value}))
            expected.append(predictor.forecast(time + horizon).angle[0])
        np.testing.assert_allclose(row, expected[first:], atol=1e-7)
