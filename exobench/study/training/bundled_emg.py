"""Fits the bundled `gp-ssm` and `bpnn`: `python -m exobench.study.training.bundled_emg`.

They take no force, which depends on the controller more than on the knee.
"""

from exobench.predictors import bpnn, gp_ssm
from exobench.study.training.emg import train_bpnn, train_gp_ssm
from exobench.study.training.emg_trials import PEOPLE, rig_trial

if __name__ == "__main__":
    trials = [rig_trial(person, seed=9000 + person) for person in PEOPLE]
    train_gp_ssm(trials, ["emg_rf"], force=False, points=2000).save(gp_ssm.BUNDLED)
    train_bpnn(trials, ["emg_rf"], force=False).save(bpnn.BUNDLED)
