import h5py
import pytest

from exobench.analysis.energy import energy_account

SWING = {"duration_s": 2, "settle_s": 0.3, "predictor.name": "oracle", "plant.model": "single-leg"}


@pytest.mark.parametrize(
    "actuator",
    [{"model": "x2"}, {"model": "quasi-direct"}, {"model": "quasi-direct", "backlash_deg": 0.5}],
)
def test_the_account_closes_and_notices_a_wrong_torque(record, actuator):
    result, _ = record(SWING | {"actuator": actuator})
    account = energy_account(result.folder)
    assert account.closure < 0.02
    assert account.friction < -0.05 * account.work_done
    with h5py.File(result.folder / "run.h5", "r+") as file:
        file["drive/friction"][:] = 0
    assert energy_account(result.folder).closure > 0.05


def test_on_the_treadmill_it_closes_with_the_belts_work(record):
    result, _ = record({"duration_s": 0.5, "predictor.name": "oracle"}, "treadmill")
    assert energy_account(result.folder).closure < 0.02
    with h5py.File(result.folder / "run.h5", "r+") as file:
        file["ground/friction"][:] = 0
    assert energy_account(result.folder).closure > 0.02
    with h5py.File(result.folder / "run.h5", "r+") as file:
        del file["ground/friction"]  # As in a run of the first release.
    assert energy_account(result.folder).closure is None


def test_nor_does_it_when_a_joint_hits_its_stop(record):
    result, _ = record(SWING | {"plant.knee_stops_deg": [-15, 40]})
    account = energy_account(result.folder)
    assert account.closure is None
    assert account.remainder < 0
