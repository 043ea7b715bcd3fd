import numpy as np

from exobench.analysis.result import load_result

LIMITS = {"require": {"max_strap_peak_nm": 5, "max_safety_events": 0}}


def test_a_pass_warns_of_what_misleads(synthetic):
    signals = {
        "safety/authority": lambda t: np.minimum(t / 3, 1),
        "forecast/angle": lambda t: np.where(t < 4, np.nan, 0),
        "exo/saturated": lambda t: t < 2.5,
    }
    result = load_result(synthetic(signals, events=[(3, "joint_stop")], settings=LIMITS))
    assert result.passed
    for words in ("authority for 1 s", "no forecast for 2 s", "limit for 0.5 s", "stop hits: 1"):
        assert words in " ".join(result.warnings)
