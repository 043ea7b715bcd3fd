"""The people of a study, and the scenario for each."""

import os
import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from numbers import Integral
from pathlib import Path
from typing import Any, NamedTuple

from exobench.errors import InputError
from exobench.motion.population import generated_people
from exobench.motion.reading import ReadSettings, read_recording
from exobench.scenarios.build import resolve
from exobench.scenarios.load import load_scenario
from exobench.scenarios.schema import Scenario
from exobench.stress.outcome import Outcome, failure
from exobench.stress.people.folder import is_document, list_folder, read_index, short_names
from exobench.stress.people.timing import fit_times
from exobench.wearers.seated import PEOPLE

People = str | Path | int
"""A folder of recordings, or a number of generated people."""

_GENERATED_S = 30.0
_GENERATOR_KEYS = ("human.person", "human.stride_variability", "human.protocol", "human.impairment")
_NAMED = 12


class _Facts(NamedTuple):
    joints: tuple[str, ...]
    length_s: float
    assumed: list[str]


@dataclass(frozen=True)
class Participant:
    """One recording, or one generated person."""

    person: str
    """Whose it is. Several recordings may be of one person."""
    overrides: dict[str, Any]
    lengths_s: dict[str, float] = field(default_factory=dict)
    """A recording's length, for each `human.read` of the study as JSON."""


@dataclass
class Cohort:
    """Those who take part in a study, by name, and the files that do not."""

    source: str
    """In words, as in "the recordings in data/people"."""
    participants: dict[str, Participant] = field(default_factory=dict)
    unreadable: dict[str, str] = field(default_factory=dict)
    """The reader's message, by name. These make a pass impossible."""
    lacking: dict[str, list[str]] = field(default_factory=dict)
    """The plant's joints that a file lacks, by file."""
    passed_over: list[str] = field(default_factory=list)
    """Files and folders that are no recordings."""
    assumed: dict[str, list[str]] = field(default_factory=dict)
    """What the reader assumed, by name."""
    notes: list[str] = field(default_factory=list)

    def overrides(self, name: str, base: Scenario) -> dict[str, Any]:
        """What turns `base` into the scenario of one participant."""
        participant = self.participants[name]
        if not participant.lengths_s:
            return participant.overrides
        length = participant.lengths_s.get(base.human.read.model_dump_json())
        if length is None:
            length = _read(Path(participant.overrides["human.file"]), base.human.read).length_s
        return participant.overrides | fit_times(base, length)

    def scenario(self, name: str, base: Scenario) -> Scenario:
        """`base`, worn by one participant."""
        return load_scenario(base, self.overrides(name, base))

    def unreadable_runs(self) -> dict[str, Outcome]:
        """An error for each recording that could not be read."""
        return {name: failure(message) for name, message in self.unreadable.items()}

    def check(self, base: Scenario) -> None:
        """Refuse a scenario that fits nobody. One that fits only some gives errors for the rest."""
        errors = []
        for name in self.participants:
            try:
                resolve(self.scenario(name, base))
                return
            except InputError as error:
                errors.append(error)
        raise errors[0]

    def messages(self) -> list[str]:
        """All that the user should know before the runs."""
        lines = [f"Not readable, so this cannot pass: {why}" for why in self.unreadable.values()]
        if self.lacking:
            by_joints: dict[str, list[str]] = {}
            for file, joints in self.lacking.items():
                by_joints.setdefault(" and ".join(joints), []).append(file)
            lines += [
                f"Passed over, because they lack the plant's {joints}: {', '.join(files)}."
                for joints, files in by_joints.items()
            ]
        if self.passed_over:
            lines.append(
                f"Passed over, because they are not recordings: {_listed(self.passed_over)}."
            )
        return lines + self.notes


def merged(cohorts: Sequence[Cohort]) -> Cohort:
    """Everybody who is in any of `cohorts`, for a summary over several scenarios."""
    union = Cohort(cohorts[0].source, passed_over=cohorts[0].passed_over)
    for cohort in cohorts:
        union.participants |= cohort.participants
        union.unreadable |= cohort.unreadable
        union.lacking |= cohort.lacking
        union.assumed |= cohort.assumed
        union.notes += [note for note in cohort.notes if note not in union.notes]
    return union


class PeopleSource:
    """What `--people` names. A file is read once, however many scenarios ask for it."""

    def __init__(self, people: People) -> None:
        if isinstance(people, bool) or not isinstance(people, str | os.PathLike | Integral):
            raise InputError(f"--people is {people!r}. Give a folder, or a whole number.")
        self._count = int(people) if isinstance(people, Integral) else None
        self._facts: dict[tuple[Path, str], _Facts | InputError] = {}
        if self._count is not None:
            generated_people(self._count)
            return
        self._top = Path(os.path.expanduser(str(people)))  # noqa: PTH111 (Path's may raise)
        if not str(people) or not os.path.isdir(self._top):  # noqa: PTH112
            raise InputError(
                f"--people {people} is neither a folder nor a whole number."
                " For a single recording, use --set human.file=FILE."
            )
        self._folder = list_folder(self._top)
        if not self._folder.candidates:
            raise InputError(f"{self._top} holds no recording, so there is nobody to run.")

    def cohort(self, scenarios: Sequence[Scenario], fixed: Iterable[str] = ()) -> Cohort:
        """Those who can wear all of `scenarios`. `fixed` are the keys that the study sets."""
        cohort = self._recorded(scenarios) if self._count is None else self._generated(scenarios)
        theirs = {key for each in cohort.participants.values() for key in each.overrides}
        for key in fixed:
            if any(f"{key}.".startswith(f"{own}.") or own.startswith(f"{key}.") for own in theirs):
                raise InputError(f"{key} cannot be given with --people: each person sets it.")
        return cohort

    def _generated(self, scenarios: Sequence[Scenario]) -> Cohort:
        count = self._count
        assert count is not None
        if any(each.plant.seated for each in scenarios):
            if count >= len(PEOPLE):
                raise InputError(f"--people is {count}, but the knee rig has {len(PEOPLE) - 1}.")
            people = {f"seated-{n}": {"human.person": n} for n in range(1, count + 1)}
        else:
            drawn = generated_people(
                count,
                scenarios[0].seed,
                max(each.duration_s or _GENERATED_S for each in scenarios),
                level_only=any(each.plant.on_treadmill for each in scenarios),
            )
            blank: dict[str, Any] = dict.fromkeys(("human.file", "human.read", *_GENERATOR_KEYS))
            people = {name: blank | overrides for name, overrides in drawn.items()}
        participants = {name: Participant(name, each) for name, each in people.items()}
        return Cohort("generated people", participants)

    def _recorded(self, scenarios: Sequence[Scenario]) -> Cohort:
        if any(each.plant.seated for each in scenarios):
            raise InputError("The knee rig plays no recordings. Use --people 6 for its own people.")
        folder = self._folder
        cohort = Cohort(f"the recordings in {self._top}", unreadable=dict(folder.unlisted))
        cohort.passed_over += folder.passed_over
        try:
            owners = read_index(self._top, list(folder.candidates))
        except InputError as error:
            owners = None
            cohort.notes.append(f"Each recording counts as one person: {error}")
        needed = list(dict.fromkeys(joint for each in scenarios for joint in each.plant.joints))
        readings = {each.human.read.model_dump_json(): each.human.read for each in scenarios}
        for file, name in short_names(list(folder.candidates)).items():
            path = Path(os.path.realpath(folder.candidates[file]))
            try:
                facts = {key: self._facts_of(path, read) for key, read in readings.items()}
            except InputError as error:
                if is_document(file):
                    cohort.passed_over.append(file)
                else:
                    cohort.unreadable[name] = (
                        str(error) if file in str(error) else f"{file}: {error}"
                    )
                continue
            if missing := [j for j in needed if any(j not in f.joints for f in facts.values())]:
                cohort.lacking[file] = missing
                continue
            overrides: dict[str, Any] = dict.fromkeys(_GENERATOR_KEYS)
            overrides["human.file"] = str(path)
            lengths = {key: each.length_s for key, each in facts.items()}
            cohort.participants[name] = Participant(
                (owners or {}).get(file, name), overrides, lengths
            )
            if assumed := next(iter(facts.values())).assumed:
                cohort.assumed[name] = assumed
        if not cohort.participants:
            cause = next(iter(cohort.unreadable.values()), "")
            if cohort.lacking:
                cause += (
                    f" These lack some of {', '.join(needed)}: {_listed(list(cohort.lacking))}."
                )
            raise InputError(
                f"{self._top} holds no recording that can be run. {cause.strip()}".strip()
            )
        if owners is not None:
            names = short_names(list(folder.candidates))
            absent = [f for f, n in names.items() if n in cohort.participants and f not in owners]
            if absent:
                cohort.notes.append(f"Not in index.csv, so each is one person: {_listed(absent)}.")
        cohort.notes += _notes(cohort, scenarios)
        return cohort

    def _facts_of(self, path: Path, read: ReadSettings) -> _Facts:
        key = (path, read.model_dump_json())
        if key not in self._facts:
            try:
                self._facts[key] = _read(path, read)
            except InputError as error:
                self._facts[key] = error
        if isinstance(facts := self._facts[key], InputError):
            raise facts
        return facts


def _read(path: Path, read: ReadSettings) -> _Facts:
    if re.search("[\x00-\x1f\ud800-\udfff]", str(path)):
        raise InputError(f"{path} has a name that a scenario cannot hold. Rename it.")
    recording = read_recording(path, read, quiet=True)
    return _Facts(recording.joints, recording.duration, recording.origin.notes)


def _notes(cohort: Cohort, scenarios: Sequence[Scenario]) -> Iterator[str]:
    early_faults = []
    short_settling = []
    for name in cohort.participants:
        keys = {key for each in scenarios for key in cohort.overrides(name, each)}
        if any(key.endswith((".faults", ".outages")) for key in keys):
            early_faults.append(name)
        elif "settle_s" in keys:
            short_settling.append(name)
    if early_faults:
        yield (
            "Too short for the scenario's faults and outages, so these and settle_s come earlier"
            f" in proportion: {_listed(early_faults)}."
        )
    if short_settling:
        yield (
            "Too short for settle_s, so [require] holds for their second half, and"
            f" [require.always] for all of the run: {_listed(short_settling)}."
        )
    if cohort.assumed:
        yield (
            "The reader filled in or assumed something, which the page and the JSON list, for"
            f" {_listed(list(cohort.assumed))}."
        )


def _listed(names: Sequence[str]) -> str:
    more = f" and {len(names) - _NAMED} more" if len(names) > _NAMED else ""
    return ", ".join(names[:_NAMED]) + more
