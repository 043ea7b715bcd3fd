"""Predictors: each forecasts the wearer's joints from samples that arrive late or not at all."""

BUILT_IN: dict[str, str] = {
    "synergy": "exobench.predictors.synergy:Synergy",
    "hold": "exobench.predictors.hold:Hold",
    "oracle": "exobench.predictors.oracle:Oracle",
    "takens": "exobench.predictors.takens:Takens",
    "nhgo": "exobench.predictors.takens.family:Nhgo",
    "gw": "exobench.predictors.takens.family:Gw",
    "gwoc": "exobench.predictors.takens.family:GwOc",
    "gwocfb": "exobench.predictors.takens.family:GwOcFb",
    "gwoc-kc": "exobench.predictors.takens.family:GwOcKc",
    "gwoc-us": "exobench.predictors.takens.family:GwOcUs",
    "gwocfb-kc": "exobench.predictors.takens.family:GwOcFbKc",
    "gwocfb-us": "exobench.predictors.takens.family:GwOcFbUs",
    "gwoc-kc-nhgo": "exobench.predictors.takens.family:GwOcKcNhgo",
    "gwoc-us-nhgo": "exobench.predictors.takens.family:GwOcUsNhgo",
    "gwocfb-kc-nhgo": "exobench.predictors.takens.family:GwOcFbKcNhgo",
    "gwocfb-us-nhgo": "exobench.predictors.takens.family:GwOcFbUsNhgo",
    "mrls": "exobench.predictors.mrls:Mrls",
    "oscillator": "exobench.predictors.oscillator:Oscillator",
    "ppca-mhe": "exobench.predictors.ppca_mhe:PpcaMhe",
    "gp-ssm": "exobench.predictors.gp_ssm:GpSsm",
    "bpnn": "exobench.predictors.bpnn:Bpnn",
}
FOR_GAIT = tuple(name for name in BUILT_IN if name not in ("oracle", "gp-ssm", "bpnn"))
"""Those that forecast any joints from their measured angles alone."""
BY_ENDING = {".onnx": "exobench.predictors.onnx_predictor:OnnxPredictor"}
"""The class that runs each kind of file."""
