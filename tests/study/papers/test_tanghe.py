import json
from dataclasses import replace

import numpy as np
import pytest

from exobench import InputError, PredictorSetup
from exobench.predictors.ppca_mhe import PpcaMhe
from exobench.predictors.ppca_mhe.gait_model import GaitModel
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
    results = dict.fromkeys((tanghe.FULL, tanghe.VELOCITIES, tanghe.BARE), ours)
    results |= dict.fromkeys((tanghe.MEAN, tanghe.WORN), others)
    assert {claim.verdict for claim in tanghe.claims(results)} == {verdict}


def test_figure_6_tells_a_stride_off_from_silence_and_figure_7_is_a_ratio():
    ours = made_up(3, [-900, *range(6), np.inf, np.inf])
    results = {tanghe.FULL: ours, tanghe.SINGLE: ours, tanghe.MEAN: made_up(6, range(0, 90, 10))}
    assert tanghe._event_table(results).rows[0][2:] == [3, 1, 5, 1, 2]
    assert [row[1] for row in tanghe._ratio_table(results).rows] == [0.5] * 12 + [0.1] * 2


def test_forecasts_are_scored_against_their_own_time_and_derivative(monkeypatch):
    walk = generated_series(walking(1.2, 9), 50)
    seen = []
    asked = []

    class Watched(PpcaMhe):
        def observe(self, sample):
            seen.append(sample.time)
            super().observe(sample)

        def forecast(self, time):
            asked.append((seen[-1], time - seen[-1]))
            return super().forecast(time)

    setup = PredictorSetup(walk.joints, walk.joints, 0.02)
    monkeypatch.setattr(f"{stride_errors.__module__}.make_predictor", lambda *_: Watched(setup))
    found = stride_errors(walk, {})
    assert {round(lead / found.stride_s, 6) for _, lead in asked} == {0, 0.1, 0.5, 1}
    # An event is asked for at the last sample that is 200 ms or more before it.
    for now in (now for now, lead in asked if not lead):
        assert any(0.199 < event.time - now < 0.221 for event in walk.events)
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


def test_only_the_leg_asked_for_is_scored():
    walk = generated_series(walking(1.2, 7.5), 50)
    wrong = replace(walk, angles=walk.angles + [0, 0, 0, 1, 1, 1] * np.ptp(walk.angles, axis=0))
    right, both = (stride_errors(wrong, {"latents": 4}, legs) for legs in ("r", "rl"))
    assert right.bias[:, 0] == pytest.approx(0, abs=8)
    assert both.bias[:, 0] == pytest.approx(-50, abs=8)


@pytest.fixture
def scored(monkeypatch):
    """Each walk that the run scores, with what its model knows. Its deviation is its number."""
    calls = []

    def note(series, settings, legs="rl"):
        settings = dict(settings)
        known = GaitModel.load(settings.pop("model")).trained_on["recordings"]
        calls.append((series, [each["name"] for each in known], settings, legs))
        return made_up(len(calls), [0])[0]

    monkeypatch.setattr(tanghe, "stride_errors", note)
    return calls


def test_a_model_knows_every_walk_but_those_of_the_scored_person(scored, tmp_path):
    names = {"ann_slow": 1, "bo": 2, "ann_fast": 1, "cy_a": 3}
    files = [tmp_path / f"{name}.csv" for name in names]
    for file, person in zip(files, names.values(), strict=True):
        walk = generated_series(walking(1.1, 12, {"human.person": person}), 50)
        table = np.column_stack([walk.times, np.degrees(walk.angles)])
        np.savetxt(file, table, delimiter=",", header=",".join(("time", *walk.joints)), comments="")
    tanghe.run_together(files, None, None)
    assert {series.name for series, *_ in scored} == set(names)
    for series, known, _, _ in scored:
        assert set(known) == {name for name in names if names[name] != names[series.name]}


def test_each_variant_reaches_its_table_and_the_worn_leg_is_scored_alone(
    scored, loops, monkeypatch
):
    monkeypatch.setattr(tanghe, "_SPEEDS", (1.2, 1.3, 1.4))
    ((_, findings),) = tanghe.run_together([], 6, None)
    variants = [{}, {"latents": 0}, {"window": 1}, {"fit": "velocities"}]
    asked = [*((each, "rl") for each in variants), ({}, "r"), ({}, "r")]
    assert [call[2:] for call in scored] == asked * 3
    assert {len(known) for _, known, _, _ in scored} == {2}
    # Calls 1, 7 and 13 are the plain ones, 4, 10 and 16 on velocities, and 5, 11 and 17 worn.
    assert [table.rows[0][2] for table in findings.tables[:3]] == [7, 10, 11]
    assert findings.claims[2].ours.startswith("hip: 12 ≥ 11")
    pushed = np.degrees(scored[4][0].angles - scored[5][0].angles).std(axis=0)
    assert pushed[:3].max() > 0.1 > pushed[3:].max()
    assert [each.controller.name for each in loops] == ["transparent"] * 3
