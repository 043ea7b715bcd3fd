import json

import numpy as np
import pytest

from exobench import InputError
from exobench.study.papers import tanghe
from exobench.study.papers.reproduce import reproduce
from exobench.study.papers.stride_errors import StrideErrors, stride_errors
from exobench.study.papers.subject import walking
from exobench.study.series import generated_series


def made_up(deviation, timing):
    full = np.full((3, 4, 3), deviation, float)
    return [StrideErrors(full / 4, full, {"ic": timing, "to": timing}, 1.0)]


@pytest.mark.parametrize(
    ("ours", "others", "verdict"),
    [
        (made_up(3, [-1, 0, 1, 2, 3]), made_up(9, [-50, -20, 0, 20, 50]), "holds"),
        (made_up(9, [0, 20, 40, 60, 80]), made_up(3, [-1, 0, 1, 2, 3]), "does not hold"),
    ],
)
def test_each_verdict_can_come_out_either_way(ours, others, verdict):
    results = {tanghe.FULL: ours, tanghe.MEAN: others, tanghe.WORN: others}
    assert {claim.verdict for claim in tanghe.claims(results)} == {verdict}


def test_figure_6_tells_a_stride_off_from_silence_and_figure_7_is_a_ratio():
    ours = made_up(3, [-900, *range(6), np.inf, np.inf])
    results = {tanghe.FULL: ours, tanghe.SINGLE: ours, tanghe.MEAN: made_up(6, range(0, 90, 10))}
    assert tanghe._event_table(results).rows[0][2:] == [3, 1, 5, 1, 2]
    assert [row[1] for row in tanghe._ratio_table(results).rows] == [0.5] * 12 + [0.1] * 2


def test_forecasts_are_scored_against_their_own_time_and_derivative():
    found = stride_errors(generated_series(walking(1.2, 9), 50), {})
    # A sine against its neighbour's derivative, or a tenth of a stride off, misses by over 20 %.
    assert found.deviation[:2, :3].max() < 15
    assert len(found.timing_ms["ic"]) >= 6
    assert np.abs(found.timing_ms["ic"]).max() < 60


def test_one_persons_files_cannot_train_each_other(shared, tmp_path):
    files = [
        shared / f"data/gait/{name}.csv" for name in ("moore_start", "moore_stop", "vanderzee")
    ]
    with pytest.raises(InputError, match="of 2: moore, vanderzee"):
        reproduce("tanghe", files, out=tmp_path)


def test_real_people_are_judged_together_and_saved(shared, tmp_path):
    names = ("wang_walk_1.0", "darmstadt_fast", "fukuchi42_slow")
    files = [shared / f"data/gait/{name}.csv" for name in names]
    reproduce("tanghe", files, duration_s=12, out=tmp_path)
    (result,) = json.loads((tmp_path / "tanghe.json").read_text())["results"]
    assert (result["name"], result["data"]) == ("3 real people", "recording")
    assert result["claims"][2]["verdict"] == "cannot be tested on this data"
