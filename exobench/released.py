"""The import paths of the first release that have since moved. They keep working."""

import sys
from importlib import import_module
from importlib.machinery import ModuleSpec
from types import CodeType, ModuleType

MOVED: dict[str, str] = {
    "exobench.predictors.emg_models": "exobench.predictors.emg.models",
    "exobench.predictors.family": "exobench.predictors.takens.family",
    "exobench.study.bundled_emg": "exobench.study.training.bundled_emg",
    "exobench.study.bundled_gait": "exobench.study.training.bundled_gait",
    "exobench.study.synergy_fit": "exobench.study.training.synergy_kernel",
    "exobench.study.tune_loop": "exobench.study.tune.closed_loop",
    "exobench.study.tuning": "exobench.study.tune.result",
}
"""The new name of each module, by its old one."""


class _Forwarder:
    """A finder and loader that answers an old name with the module itself, not with a copy."""

    def find_spec(self, name: str, path: object = None, target: object = None) -> ModuleSpec | None:
        return ModuleSpec(name, self) if name in MOVED else None  # type: ignore[arg-type]

    def create_module(self, spec: ModuleSpec) -> None:
        return None

    def exec_module(self, module: ModuleType) -> None:
        sys.modules[module.__name__] = import_module(MOVED[module.__name__])

    def get_code(self, name: str) -> CodeType:
        """For `python -m`."""
        program = f"import runpy; runpy.run_module({MOVED[name]!r}, run_name='__main__')"
        return compile(program, name, "exec")


def forward_old_paths() -> None:
    """Serve the paths in MOVED. It comes last, so it is only asked for what does not exist."""
    sys.meta_path.append(_Forwarder())
