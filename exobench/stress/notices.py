"""What a study tells its user before the first run, and once only."""

import logging
from collections.abc import Iterable

from exobench.files.text import printable
from exobench.scenarios.idle_keys import study_warnings
from exobench.scenarios.schema import Scenario
from exobench.stress.people import Cohort


def idle_keys(
    scenarios: Iterable[Scenario], varied: Iterable[str], cohort: Cohort | None
) -> list[str]:
    """A warning for each key that is set or `varied` and has no effect in any of `scenarios`."""
    if cohort is None:
        return study_warnings(scenarios, varied)
    name, first = next(iter(cohort.participants.items()))
    warnings = study_warnings((cohort.scenario(name, each) for each in scenarios), varied)
    not_typed = (*first.overrides, "duration_s", "settle_s")
    return [warning for warning in warnings if not warning.startswith(not_typed)]


def announce(warnings: Iterable[str], notes: Iterable[str] = ()) -> None:
    """Log them. Unless the user has set up logging, they go to standard error."""
    for kind, lines in (("Warning", warnings), ("Note", notes)):
        for line in lines:
            logging.getLogger("exobench").warning("%s: %s", kind, printable(line))
