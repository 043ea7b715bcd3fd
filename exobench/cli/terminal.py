"""Printing, so that names from users' files are neither markup nor escape sequences."""

from typing import Any

from rich.console import Console
from rich.text import Text

from exobench.files.text import printable


def say(*parts: object, **options: Any) -> None:
    """`print`, with control codes spelled out."""
    print(*(printable(str(part)) for part in parts), **options)


class PlainConsole(Console):
    """Shows every string as it is, those in tables too. A `Text` is the caller's to clean."""

    def __init__(self, **options: Any) -> None:
        super().__init__(markup=False, highlight=False, emoji=False, **options)

    def render_str(self, text: str, **options: Any) -> Text:
        return super().render_str(printable(text), **options)
