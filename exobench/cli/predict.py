"""`exobench predict`."""

from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from exobench.cli.options import Assignments, Debug, Json, guarded, overrides, print_json
from exobench.cli.terminal import say
from exobench.errors import InputError

if TYPE_CHECKING:
    from exobench.study.scoring.predict import Prediction

_LEGEND = """\
Lower is better: RMSE, and SF (smooth factor).
Higher is better: PR (prediction ratio), OPI (PR and SF combined, against the best),
CC (correlation) and FIT (fraction of variance explained).
"""


def predict(
    files: Annotated[
        list[str], typer.Argument(help="Recordings, or scenarios for their generated gait.")
    ],
    predictor: Annotated[
        list[str], typer.Option(metavar="NAME", help="A name or file.py:Class. Several: A,B.")
    ],
    horizon_ms: Annotated[
        list[str], typer.Option(metavar="N", help="How far ahead. Several: 50,100,200.")
    ],
    rate_hz: Annotated[float, typer.Option(help="Samples a second for the predictors.")] = 50,
    assignments: Assignments = None,
    irregular: Annotated[
        list[str] | None,
        typer.Option(metavar="FROM:TO", help="Also score these seconds of the file apart."),
    ] = None,
    save: Annotated[
        Path | None, typer.Option(metavar="CSV", help="Write the forecasts as a plain table.")
    ] = None,
    out: Annotated[
        Path | None, typer.Option(help="The report's folder. Default: a new one under runs.")
    ] = None,
    no_report: Annotated[bool, typer.Option("--no-report", help="Write no report.")] = False,
    as_json: Json = False,
    debug: Debug = False,
) -> None:
    """Score predictors on recordings, sample by sample."""
    with guarded(debug):
        from exobench.cli.display import progress_bar
        from exobench.study.scoring.predict import predict as score

        with progress_bar("predict") as progress:
            result = score(
                files,
                _listed(predictor),
                [_number(text, "--horizon-ms") for text in _listed(horizon_ms)],
                overrides(assignments),
                rate_hz=rate_hz,
                irregular=[_span(text) for text in _listed(irregular or ())],
                save=save,
                progress=progress,
            )
        page = None if no_report else result.write_report(out)
    if as_json:
        print_json(result.to_dict() | {"report": page and str(page)})
        return
    _show(result)
    say(_LEGEND)
    if page:
        say(f"Open {page}")


def _listed(texts: Iterable[str]) -> list[str]:
    return [part.strip() for text in texts for part in text.split(",") if part.strip()]


def _number(text: str, option: str) -> float:
    try:
        return float(text)
    except ValueError:
        raise InputError(f"{option}: {text!r} is not a number.") from None


def _span(text: str) -> tuple[float, float]:
    start, colon, stop = text.partition(":")
    if not colon:
        raise InputError(f"--irregular {text}: write FROM:TO in seconds, as in 52:60.")
    return _number(start, "--irregular"), _number(stop, "--irregular")


def _show(result: "Prediction") -> None:
    from exobench.study.scoring.event_scores import EVENT_LABELS, EVENT_TITLE, EVENTS
    from exobench.study.scoring.scorecard import LABELS, TIMING_LABELS

    for each in result.recordings:
        say(
            f"{each.name}: {'generated' if each.generated else 'recorded'} gait,"
            f" {each.duration_s:.1f} s at {result.rate_hz:g} Hz, link: {result.link or 'none'}.\n"
            f"Means of {', '.join(each.scores[0].joints)}, after {each.settle_s:.3g} s of settling."
        )
        for part, title in (("whole", "Whole"), ("irregular", "Irregular")):
            if cards := [card for card in each.scores if card.part == part]:
                keys = [key for key in LABELS if any(card.mean[key] is not None for card in cards)]
                _table(
                    [title, "Horizon (ms)", *(LABELS[key] for key in keys)],
                    [
                        [card.predictor, f"{card.horizon_ms:g}"]
                        + [_cell(key, card.mean[key]) for key in keys]
                        for card in cards
                    ],
                )
        if each.events:
            _table(
                [EVENT_TITLE, *EVENT_LABELS.values()],
                [
                    [f"{score.predictor}: {EVENTS[score.event]}"]
                    + [_whole(getattr(score, key)) for key in EVENT_LABELS]
                    for score in each.events
                ],
            )
        _table(
            ["", *TIMING_LABELS.values()],
            [
                [name, *(_cell(key, figures[key]) for key in TIMING_LABELS)]
                for name, figures in each.timing.items()
            ],
        )
        say()


def _cell(key: str, value: float | None) -> str:
    digits = 1 if key.endswith("percent") else 2 if key.endswith(("_deg", "_s")) else 3
    return "n/a" if value is None else f"{value:.{digits}f}"


def _whole(value: float | None) -> str:
    return "n/a" if value is None else str(round(value))


def _table(labels: Sequence[str], rows: Sequence[Sequence[str]]) -> None:
    """Units go on a second line. No figure is cut short to fit the terminal."""
    names, brackets, units = zip(*(label.partition(" (") for label in labels), strict=True)
    lines = [names, [a.strip() + b for a, b in zip(brackets, units, strict=True)], *rows]
    widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
    say()
    for first, *rest in lines:
        say(first.ljust(widths[0]), *map(str.rjust, rest, widths[1:]), sep="  ")
