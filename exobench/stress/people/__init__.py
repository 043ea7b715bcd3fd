"""Running a study on many people: who they are, and who is helped or fought."""

from exobench.stress.people.cohort import Cohort, People, PeopleSource
from exobench.stress.people.summary import PeopleResult, PersonRun, summarise_people

__all__ = ["Cohort", "People", "PeopleResult", "PeopleSource", "PersonRun", "summarise_people"]
