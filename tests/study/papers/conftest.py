import pytest

from exobench.scenarios import build


@pytest.fixture
def loops(monkeypatch):
    """The scenario of each closed-loop run. None may have what no paper has."""
    scenarios = []
    simulation = build.scratch_simulation

    def note(scenario, folder):
        assert not scenario.reference.soft_start
        assert not scenario.to_dict()["controller"].get("trust")
        scenarios.append(scenario)
        return simulation(scenario, folder)

    monkeypatch.setattr(build, "scratch_simulation", note)
    return scenarios
