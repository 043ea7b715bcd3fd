"""The plot with a mark for each person, and the page of a study that has no other."""

from collections.abc import Mapping, Sequence
from dataclasses import asdict
from pathlib import Path
from typing import Any

from exobench.analysis.page import write_page
from exobench.stress.people.summary import PeopleResult


def people_data(groups: Mapping[str, PeopleResult]) -> list[dict[str, Any]]:
    """What people.js draws. The reader chooses among the `groups`, such as a sweep's cells."""
    return [
        {
            "label": label,
            "sentence": people.sentence,
            "worst": people.worst_person,
            "results": [asdict(each) for each in people.results],
        }
        for label, people in groups.items()
    ]


def write_people_page(
    path: Path,
    title: str,
    passed: bool,
    lead: Sequence[str],
    warnings: Sequence[str],
    groups: Mapping[str, PeopleResult],
) -> Path:
    """A page with the verdict, the paragraphs in `lead`, and the people. The first group shows."""
    return write_page(
        "study.html",
        path,
        {"people": people_data(groups)},
        title=title,
        passed=passed,
        lead=lead,
        warnings=warnings,
        people=next(iter(groups.values())),
    )
