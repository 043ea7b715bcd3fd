"""Running one paper on each subject, and keeping the outcome as a page and as JSON."""

import json
import math
from collections.abc import Callable, Sequence
from dataclasses import asdict, dataclass
from functools import partial
from importlib import import_module
from pathlib import Path
from typing import Any

from exobench.analysis.page import write_page
from exobench.errors import InputError, suggestion
from exobench.files.output import write_text
from exobench.motion.reading import read_recording
from exobench.scenarios.folder import claim_folder
from exobench.study.papers import PAPERS
from exobench.study.papers.findings import Findings, shown
from exobench.study.papers.measure import SHORTEST_S
from exobench.study.papers.subject import Subject

CAVEAT = (
    "The paper's recordings are not public. A verdict is about the data named here, with one seed"
    " and no test of significance."
)


@dataclass(frozen=True)
class Reproduction:
    """The result of `reproduce`: one paper's findings on each subject."""

    paper: str
    title: str
    results: Sequence[tuple[Subject, Findings]]
    page: Path

    def to_dict(self) -> dict[str, Any]:
        results = [
            {"name": subject.name, "data": "recording" if subject.file else "generated"}
            | _plain(asdict(findings))
            for subject, findings in self.results
        ]
        return {
            "format_version": 1,
            "paper": self.paper,
            "page": str(self.page),
            "results": results,
        }


def reproduce(
    paper: str,
    files: Sequence[str | Path] = (),
    *,
    duration_s: float | None = None,
    out: str | Path | None = None,
    progress: Callable[[float], None] | None = None,
) -> Reproduction:
    """Judge a paper's claims on each recording alone, or on generated gait if there is none.

    `duration_s` keeps only the start of each. PAPER.html and PAPER.json are written in `out`, by
    default a new folder under `runs`.
    """
    if paper not in PAPERS:
        raise InputError(f"There is no paper {paper!r}. {suggestion(paper, PAPERS)}")
    if duration_s is not None and not duration_s >= SHORTEST_S:
        raise InputError(
            f"--duration-s is {duration_s:g}, but the experiments need {SHORTEST_S:g}."
        )
    paths = [Path(file) for file in files]
    for path in paths:  # Now, so that a bad last file does not waste the minutes before it.
        read_recording(path)
    folder = claim_folder(None, paper, overwrite=False) if out is None else Path(out)
    folder.mkdir(parents=True, exist_ok=True)
    page = folder / f"{paper}.html"
    record = folder / f"{paper}.json"
    if taken := [path for path in (page, record) if path.exists()]:
        raise InputError(f"{taken[0]} already exists. Choose another --out.")
    module = import_module(f"{__package__}.{paper}")
    sources: Sequence[Path | None] = paths or [None]

    def advance(done: int, fraction: float) -> None:
        if progress:
            progress((done + fraction) / len(sources))

    subjects = [Subject(path, duration_s, partial(advance, i)) for i, path in enumerate(sources)]
    if hasattr(module, "run_together"):
        results = module.run_together(paths, duration_s, progress)
    else:
        results = [(each, module.run(each)) for each in subjects]
    result = Reproduction(paper, module.TITLE, results, page)
    data = result.to_dict()
    write_text(record, json.dumps(data, allow_nan=False))
    for plot in (plot for each in data["results"] for plot in each["plots"]):
        # As pairs, since a page's JSON has its keys sorted.
        plot["panels"] = [(label, list(lines.items())) for label, lines in plot["panels"].items()]
    write_page("papers.html", page, data, title=result.title, caveat=CAVEAT, shown=shown)
    return result


def _plain(value: Any) -> Any:
    """Strict JSON: an unknown number is None."""
    if isinstance(value, dict):
        return {key: _plain(each) for key, each in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(each) for each in value]
    if isinstance(value, float):
        return float(value) if math.isfinite(value) else None
    return value
