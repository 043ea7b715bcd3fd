import pytest

import exobench


def test_an_earlier_run_is_never_replaced_silently(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def run(seed, **options):
        changes = {"duration_s": 1, "seed": seed, "predictor.name": "hold"}
        return exobench.run("walk", changes, report=False, **options)

    first, second = run(1), run(2)
    assert (first.folder.name, second.folder.name) == ("walk", "walk-2")
    with pytest.raises(exobench.InputError, match="already holds a run"):
        run(3, out=first.folder)
    assert exobench.load_result(first.folder).scenario["seed"] == 1
    baseline = run(1, out=first.folder / "baseline")
    assert run(3, out=first.folder, overwrite=True).scenario["seed"] == 3
    assert not baseline.file.exists()
    exobench.init("scenario.toml")
    with pytest.raises(exobench.InputError, match="in the way"):
        run(4, out=".", overwrite=True)
