"""Fitting links, drives and straps to a set of logs, and drawing other machines that fit too."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from exobench.signals import Vector
from exobench.study.identify.evidence import LinearEvidence, mirrored_normals
from exobench.study.identify.refinement import refine
from exobench.study.identify.regression import refuse_reversed_torque, regress
from exobench.study.identify.straps import StrapFit, fit_straps, strapped
from exobench.study.identify.trial import RigTrial
from exobench.study.identify.unknowns import Unknowns

DRAWS = 200
_WELL_EXPLAINED = 0.02


@dataclass(frozen=True)
class MachineFit:
    """The machine that best fits some logs."""

    unknowns: Unknowns
    x: Vector
    evidence: LinearEvidence | None
    """None if the logs could not tell links and drives from the straps. `x` is then the prior."""
    straps: StrapFit | None

    def body_draws(self) -> Vector:
        """Rows like `x`. Each is the fit to other noise, under a prior that was drawn at random."""
        if self.evidence is None:
            return np.tile(self.x, (DRAWS, 1))
        evidence = self.evidence
        rng = np.random.default_rng(0)
        errors = mirrored_normals(rng, DRAWS, evidence.noise.shape[1]) @ evidence.noise.T
        jolts = mirrored_normals(rng, DRAWS, len(self.unknowns.surprise(self.x)))
        return np.array(
            [
                self.unknowns.nearest(evidence._replace(target=target), self.x, jolt)
                for target, jolt in zip(evidence.target + errors, jolts, strict=True)
            ]
        )

    def strap_draws(self) -> Vector:
        """Rows like the straps' `values`. They have no columns if no straps were fitted."""
        if self.straps is None:
            return np.zeros((DRAWS, 0))
        matrix, _, noise, _ = self.straps.evidence
        normals = mirrored_normals(np.random.default_rng(1), DRAWS, noise.shape[1])
        draws = self.straps.values + normals @ (np.linalg.pinv(matrix) @ noise).T
        draws[:, :2] = np.maximum(draws[:, :2], 0)
        return draws


def fit_machine(
    unknowns: Unknowns, trials: Sequence[RigTrial], *, check_signs: bool = True
) -> MachineFit:
    """Links and drives come from logs with no unknown strap torque, if there are any."""
    worn = [trial for trial in trials if trial.log.worn.any()]
    known = [t for t in trials if not t.log.worn.any() or t.log.strap_torque is not None]
    straps = None
    if not known:
        straps = fit_straps(unknowns, unknowns.prior, worn, free_body=True)
        # Straps that are not the model's spring and damper would leave their error in the links.
        if straps.unexplained > _WELL_EXPLAINED:
            alone = fit_straps(unknowns, unknowns.prior, worn)
            return MachineFit(unknowns, unknowns.prior, None, alone)
        pairs = zip(worn, straps.clocks, strict=True)
        known = [strapped(trial, straps.values[:2], clock) for trial, clock in pairs]
    x = regress(unknowns, known)
    if check_signs:
        refuse_reversed_torque(unknowns, known, x)
    x, evidence = refine(unknowns, known, x)
    return MachineFit(unknowns, x, evidence, fit_straps(unknowns, x, worn) if worn else None)
