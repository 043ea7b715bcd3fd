"""Running many scenarios as one gate."""

from exobench.stress.check.gate import CheckResult, check

__all__ = ["CheckResult", "check"]
