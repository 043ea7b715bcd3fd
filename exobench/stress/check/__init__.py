"""Running many scenarios as one gate."""

from exobench.stress.check.gate import check
from exobench.stress.check.result import Case, CheckResult

__all__ = ["Case", "CheckResult", "check"]
