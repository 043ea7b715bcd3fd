from dataclasses import asdict

import numpy as np
from pytest import approx

from exobench.analysis.result import load_result


def test_links_match_numpy(synthetic):
    delay = np.random.default_rng(0).exponential(0.02, 6000)
    delay[::10] = np.nan
    scored = delay[1000:] * 1000
    assert asdict(load_result(synthetic(delay=delay)).links["sensor"]) == approx(
        {
            "sent": 5000,
            "lost": 500,
            "loss": 0.1,
            "delay_mean_ms": np.nanmean(scored),
            "delay_p99_ms": np.nanpercentile(scored, 99, method="inverted_cdf"),
            "delay_max_ms": np.nanmax(scored),
            "age_mean_ms": 20.5,
            "age_max_ms": 21,
        }
    )
