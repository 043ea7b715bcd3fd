"""Writing a page as one HTML file that opens offline."""

import json
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

from exobench.analysis import assistance, metrics
from exobench.analysis.link_metrics import LINK_METRIC_LABELS
from exobench.files.output import marked_with, write_text

_IS_OUR_PAGE = marked_with(" · exobench</title>".encode())


def clear_page(path: Path) -> None:
    """Remove our own earlier page, so that it cannot pass for a later result."""
    if path.is_file() and _IS_OUR_PAGE(path):
        path.unlink()


def write_page(template: str, path: Path, data: Any, **context: Any) -> Path:
    """Fill a template of `pages` with `context`. Its script gets `data`, as strict JSON."""
    from jinja2 import Environment, PackageLoader, StrictUndefined
    from plotly.offline import get_plotlyjs

    pages = Environment(
        loader=PackageLoader("exobench.analysis", "pages"),
        autoescape=True,
        undefined=StrictUndefined,
    )
    pages.filters["number"] = _number
    pages.policies["json.dumps_kwargs"] = {"separators": (",", ":"), "allow_nan": False}
    pages.globals.update(
        assistance=assistance, metrics=metrics, LINK_METRIC_LABELS=LINK_METRIC_LABELS
    )
    page = pages.get_template(template).render(data=data, plotly=get_plotlyjs(), **context)
    write_text(path, page, _IS_OUR_PAGE)
    return path


def flatten(table: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, str]]:
    """A scenario's dotted keys, each with its value as text."""
    for key, value in table.items():
        if isinstance(value, dict):
            yield from flatten(value, f"{prefix}{key}.")
        else:
            yield prefix + key, value if isinstance(value, str) else json.dumps(value)


def _number(value: float | None) -> str:
    if value is None:
        return "n/a"
    if isinstance(value, int):
        return str(value)
    return f"{value:.2f}" if value == 0 or 0.1 <= abs(value) < 1e6 else f"{value:.2g}"
