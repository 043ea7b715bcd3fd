"""Two folders have modules of the same names. Each plug-in must get its own folder's."""

import sys

import pytest

import exobench

SHORT = {"duration_s": 0.1, "settle_s": 0, "predictor.name": "hold", "network.sensor": {}}
SHORT |= {"safety.enabled": False, "require": {}}
PLUGINS = """
import numpy as np
import exobench
{top}
def value():
    {inside}
    return np.full(2, float(VALUE))
class Push(exobench.Controller):
    def command(self, time, reference, feedback): return value()
class Guess(exobench.Predictor):
    def observe(self, sample): pass
    def forecast(self, time): return exobench.Forecast(value(), np.zeros(2), np.zeros(2))
"""
ON_PATH = "import os, sys; sys.path.insert(0, os.path.dirname(__file__) + {!r})"
IMPORTS = {
    "plain": ("from gains import VALUE", ""),
    "lazy": ("", "from gains import VALUE"),
    "lazy in a sibling": ("import relay", "VALUE = relay.value()"),
    "package": ("", "from tuning import VALUE"),
    "bare directory": ("", "import lib.extra; VALUE = lib.extra.VALUE"),
    "by name": ("import importlib.util", "VALUE = importlib.import_module('gains').VALUE"),
    "own folder on the path": (ON_PATH.format(""), "from gains import VALUE"),
    "subfolder on the path": (ON_PATH.format("/lib") + "\nfrom extra import VALUE", ""),
}


def project(folder, value, style="plain"):
    top, inside = IMPORTS[style]
    files = {
        "mine.py": PLUGINS.format(top=top, inside=inside),
        "relay.py": "def value():\n    import gains\n    return gains.VALUE",
        "tuning/__init__.py": "from .table import VALUE",
        **dict.fromkeys(("gains.py", "tuning/table.py", "lib/extra.py"), f"VALUE = {value}"),
    }
    for name, text in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_text(text)
    return folder / "mine.py"


def torque(record, file):
    return record(SHORT | {"controller.name": f"{file}:Push"})[1]["exo/torque"][-1, 0]


@pytest.mark.parametrize("style", IMPORTS)
def test_each_folder_has_its_own_modules(record, tmp_path, style):
    a, b = (project(tmp_path / str(value), value, style) for value in (1, 2))
    assert [torque(record, file) for file in (a, b, a)] == [1, 2, 1]
    _, data = record(SHORT | {"predictor.name": f"{a}:Guess", "controller.name": f"{b}:Push"})
    assert set(data["forecast/angle"].ravel()) == {1}
    assert set(data["exo/torque"].ravel()) == {2}
    assert torque(record, project(a.parent, 3, style)) == 3


def test_a_missing_sibling_is_not_borrowed(record, tmp_path):
    a, b = (project(tmp_path / str(value), value) for value in (1, 2))
    (b.parent / "gains.py").unlink()
    assert torque(record, a) == 1
    with pytest.raises(exobench.InputError, match=r"line 4.*No module named 'gains'"):
        torque(record, b)


def test_the_users_script_keeps_its_own_module_and_shares_it(record, tmp_path, monkeypatch):
    from exobench.plugin_imports import forget_plugins

    a, b = (project(tmp_path / str(value), value, "lazy") for value in (1, 2))
    forget_plugins()
    monkeypatch.syspath_prepend(a.parent)
    import gains

    try:
        gains.VALUE = 5
        assert [torque(record, file) for file in (b, a, b)] == [2, 5, 2]
        assert sys.modules["gains"] is gains
    finally:
        del sys.modules["gains"]


def test_a_pickled_model_finds_its_class_in_a_sibling(record, tmp_path):
    files = []
    for value in (1, 2):
        file = project(tmp_path / str(value), value)
        (file.parent / "gains.py").write_text(f"class Model:\n    value = {value}")
        loading = "import pickle; VALUE = pickle.loads(b'cgains\\nModel\\n.').value"
        file.write_text(PLUGINS.format(top="", inside=loading))
        files.append(file)
    assert [torque(record, file) for file in (*files, files[0])] == [1, 2, 1]


def test_an_installed_package_keeps_its_name(record, tmp_path):
    file = project(tmp_path / "a", 1)
    (file.parent / "numpy.py").write_text("raise ImportError")
    assert torque(record, file) == 1


def test_a_check_judges_each_plug_in_with_its_own_modules(tmp_path):
    for value in (1, 20):
        project(tmp_path / str(value), value, "plain")
        (tmp_path / f"{value}.toml").write_text(
            f'duration_s = 0.2\npredictor.name = "hold"\ncontroller.name = "{value}/mine.py:Push"\n'
            "safety.enabled = false\nrequire.max_torque_peak_nm = 10"
        )
    from typer.testing import CliRunner

    from exobench.cli.main import app

    files = [str(tmp_path / f"{value}.toml") for value in (1, 20)]
    printed = CliRunner().invoke(app, ["check", *files, "--workers", "1", "--json"]).stdout
    assert printed.count('"PASS"') == printed.count('"FAIL"') == 1
