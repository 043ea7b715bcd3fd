"""What a worker is sent."""

from dataclasses import dataclass
from typing import Any


@dataclass(frozen=True)
class Job:
    """One run, with all that it needs on a machine that has none of the user's files."""

    scenario: dict[str, Any]
    files: dict[str, bytes]
    """The content of each file that the scenario reads, by its path on the driver."""
    timeout_s: float | None
    drives_off: dict[str, float | None] | None = None
    """The `Outcome.straps` of the same run with the drives off."""
    quiet: bool = False
    """The driver has already told what was assumed about the recording."""
    ideal_links: dict[str, float | None] | None = None
    """The `Outcome.straps` of the same run with ideal links."""
