"""A sweep and an envelope that the first release made must open and resume whole.

Both are of the bundled `walk`, as it was then, with the overrides below.
"""

import csv
import json
import shutil

import pytest

import exobench
from exobench import InputError
from exobench.stress.first_release import scenario_digest

SET = {"duration_s": 1.6, "settle_s": 1.3, "predictor.name": "hold"}
SET |= {"require.max_strap_rms_nm": 100}
DELAY = "network.sensor.delay_ms"
GRID = {"x": f"{DELAY}=0:600:300", "y": "network.sensor.loss=0:0.1:0.1"}
GRID |= {"probability": 0.2, "confidence": 0.5, "predictors": ["hold", "synergy"], "workers": 1}


def rows(path):
    with path.open(encoding="utf-8") as file:
        return list(csv.DictReader(file))


def kept(old, new):
    """Whether each old row is among the new, with every field as it was."""
    fields = [[(key, row[key]) for key in old[0]] for row in new]
    return all(list(row.items()) in fields for row in old)


@pytest.fixture
def sweep(first_release, tmp_path):
    out = shutil.copytree(first_release / "sweep", tmp_path / "sweep")
    return lambda values, **changes: exobench.sweep(
        "walk", {DELAY: values}, seeds=2, overrides=SET | changes, out=out, workers=1
    )


@pytest.fixture
def envelope(first_release, tmp_path):
    out = shutil.copytree(first_release / "envelope", tmp_path / "envelope")
    return lambda changes=None, **options: exobench.envelope(
        "walk", SET | (changes or {}), **GRID | options, out=out
    )


def test_a_sweep_opens_whole_and_grows(sweep, first_release):
    old = rows(first_release / "sweep/results.csv")
    result = sweep([20, 600])
    assert (result.reused, result.verdicts) == (4, {"PASS": 2, "FAIL": 2})
    assert rows(result.results) == old
    assert "4 runs are from the first release" in result.report.read_text(encoding="utf-8")
    # The same delay by another name: today's run must agree with the stored one.
    grown = sweep([20, 20.000001, 600])
    new = rows(grown.results)
    assert grown.reused == 4 and kept(old, new)
    assert float(new[2]["strap_rms_nm"]) == pytest.approx(float(old[0]["strap_rms_nm"]), rel=1e-4)
    assert new[2]["always.strap_peak_nm"] and not new[0]["always.strap_peak_nm"]


@pytest.mark.parametrize("change", [{"human.mass_kg": 80}, {"actuator.enabled": False}])
def test_a_changed_key_is_refused_whether_old_or_new(sweep, envelope, change):
    with pytest.raises(InputError, match="holds another sweep"):
        sweep([20, 600], **change)
    with pytest.raises(InputError, match="another scenario"):
        envelope(change)


@pytest.mark.parametrize("delimiter", [",", ";"])
def test_an_envelope_opens_whole_also_from_a_spreadsheet(
    envelope, first_release, tmp_path, delimiter
):
    old = rows(first_release / "envelope/runs.csv")
    if delimiter == ";":
        with (tmp_path / "envelope/runs.csv").open("w", encoding="utf-8-sig", newline="") as file:
            writer = csv.DictWriter(file, old[0], delimiter=";")
            writer.writeheader()
            loss = "network.sensor.loss"
            writer.writerows(row | {loss: row[loss].replace(".", ",")} for row in old)
    stored = json.loads((first_release / "envelope/envelope.json").read_text())
    for _ in range(2):
        result = envelope(progress=lambda now: pytest.fail("it ran again"))
        for was, now in zip(stored["regions"], result.to_dict()["regions"], strict=True):
            assert now["points"] == was["points"] and now["edge_is_timeout"]
    loss = "network.sensor.loss"
    new = [row | {loss: str(float(row[loss]))} for row in rows(result.folder / "runs.csv")]
    assert len(new) == len(old) and kept(old, new)


def test_an_interrupted_envelope_goes_on(envelope, first_release, tmp_path):
    stored = json.loads((first_release / "envelope/envelope.json").read_text())
    (tmp_path / "envelope/envelope.json").unlink()
    runs = tmp_path / "envelope/runs.csv"
    runs.write_text("\n".join(runs.read_text().splitlines()[:-2]) + "\nsynergy,300,0.")
    made = []
    result = envelope(progress=made.append).to_dict()
    assert len(made) == 2
    assert [r["corners"] for r in result["regions"]] == [r["corners"] for r in stored["regions"]]


def test_the_digest_is_blind_to_keys_that_were_added_since(first_release):
    stored = json.loads((first_release / "envelope/envelope.json").read_text())["scenario"]
    stamp = json.loads((first_release / "envelope/inputs.json").read_text())
    today = exobench.load_scenario(exobench.Scenario.model_validate(stored))
    assert today.to_dict() != stored
    assert scenario_digest(today) == stamp["scenario"]
