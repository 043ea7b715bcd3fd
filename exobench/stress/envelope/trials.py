"""The runs that an envelope's search asks for: read from its folder, or else made."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

from exobench.errors import InputError
from exobench.scenarios.load import load_scenario
from exobench.scenarios.schema import Scenario
from exobench.stress.envelope.axis import Axis
from exobench.stress.envelope.folder import EnvelopeFolder, RunKey
from exobench.stress.envelope.search import GridIndex, GridRun
from exobench.stress.outcome import ERROR, as_test
from exobench.stress.people import Cohort, PersonRun
from exobench.stress.workers.runner import Runner


@dataclass(frozen=True)
class EnvelopeProgress:
    """How far the search for one predictor has come."""

    predictor: str
    runs: int
    """Made for this predictor so far, not counting those found in the folder."""
    expected: int
    """A rough total: the probes, a corner on each line of the shorter axis, and false starts."""
    wall_s: float
    """What the latest run took."""


@dataclass
class Trials:
    """One predictor's runs. Run number k has the k-th seed, and the people take turns."""

    predictor: str
    scenario: Scenario
    axes: tuple[Axis, Axis]
    runner: Runner
    folder: EnvelopeFolder
    cohort: Cohort | None = None
    expected: int = 0
    progress: Callable[[EnvelopeProgress], None] | None = None
    _made: int = 0
    _started: bool = False

    def run(self, batch: Sequence[GridRun]) -> dict[GridRun, bool]:
        """Whether each run of `batch` passes."""
        keys = {trial: self._key(*trial) for trial in batch}
        missing = [key for key in keys.values() if not self.folder.has(key)]
        self.expected -= len(batch) - len(missing)
        for key, outcome in self.runner.run((key, self._scenario(key)) for key in missing):
            self.folder.add(key, as_test(outcome))
            self._made += 1
            if self.progress:
                total = max(self.expected, self._made + 1)
                self.progress(EnvelopeProgress(self.predictor, self._made, total, outcome.wall_s))
        outcomes = {trial: self.folder.outcome(key) for trial, key in keys.items()}
        if not self._started and all(each.verdict == ERROR for each in outcomes.values()):
            reason = outcomes[batch[0]].reason
            raise InputError(f"Every run with {self.predictor} broke down. {reason}")
        self._started = True
        return {trial: outcome.passed for trial, outcome in outcomes.items()}

    def result(self, index: GridIndex, number: int) -> PersonRun:
        """A run that has been made."""
        key = self._key(index, number)
        return PersonRun(key.person, key.seed, self.folder.outcome(key))

    def _key(self, index: GridIndex, number: int) -> RunKey:
        x, y = (axis.values[place] for axis, place in zip(self.axes, index, strict=True))
        people: Sequence[str | None] = list(self.cohort.participants) if self.cohort else [None]
        person = people[number % len(people)]
        return RunKey(self.predictor, x, y, person, self.scenario.seed + number)

    def _scenario(self, key: RunKey) -> Scenario:
        values = {self.axes[0].key: key.x, self.axes[1].key: key.y, "seed": key.seed}
        scenario = load_scenario(self.scenario, values)
        return (
            self.cohort.scenario(key.person, scenario) if self.cohort and key.person else scenario
        )
