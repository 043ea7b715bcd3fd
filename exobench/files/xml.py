"""Parsing XML that came from someone else."""

import re
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from xml.parsers import expat

from exobench.errors import InputError
from exobench.files.limits import LARGEST_SETTINGS_BYTES
from exobench.files.text import read_text


def read_xml_text(path: Path) -> str:
    """The text of a file that describes something, in the encoding that it declares or has."""
    text = read_text(path, LARGEST_SETTINGS_BYTES).lstrip()
    declared = re.match(r"""<\?xml[^>]*encoding=["'](?!utf)([\w-]+)""", text, re.IGNORECASE)
    if declared:
        # Editors save as UTF-8 and leave the declaration as it was.
        for encoding in ("utf-8-sig", declared[1]):
            with suppress(LookupError, UnicodeError):
                if (decoded := path.read_bytes().decode(encoding).lstrip()).startswith("<?xml"):
                    return decoded
    return text


def parse_xml(
    text: str,
    start: Callable[[str, dict[str, str]], object] | None = None,
    end: Callable[[str], object] | None = None,
    data: Callable[[str], object] | None = None,
) -> None:
    """Call the handlers for each tag and text. Entities are refused, since they can nest.

    Namespaces are not resolved: Gazebo's tags often have prefixes that nothing declares.
    """

    def refuse_entity(name: str, *_: object) -> None:
        raise InputError(f"it declares the XML entity {name!r}. Write its value out instead.")

    parser = expat.ParserCreate()
    parser.buffer_text = True
    parser.StartElementHandler = start
    parser.EndElementHandler = end
    parser.CharacterDataHandler = data
    parser.EntityDeclHandler = refuse_entity
    try:
        parser.Parse(text.lstrip(), True)
    except expat.ExpatError as error:
        raise InputError(f"it is not valid XML: {error}.") from error
