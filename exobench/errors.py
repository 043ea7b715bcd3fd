"""The errors that end in one message for the user."""

from collections.abc import Iterable
from difflib import get_close_matches


class InputError(Exception):
    """Something that the user gave is wrong. The message names the place and the cause."""


class WorkerError(Exception):
    """A worker or a cluster failed, through no fault of the scenario."""


class DeviceError(Exception):
    """A port cannot be opened, or has been lost. The message names the likely cause."""


def not_installed(package: str, purpose: str) -> InputError:
    """The error for a compiled package that is left out where it has no wheel."""
    return InputError(
        f"{purpose} needs {package}, which is not installed. On Linux for ARM it has no wheel, and"
        f" is left out. With a C++ compiler, add it: pip install {package}"
    )


def suggestion(name: str, known: Iterable[str]) -> str:
    """The end of a message about an unknown name: the nearest one, and all valid ones."""
    names = list(known)
    if not names:
        return "There are none to choose from."
    nearest = get_close_matches(name.lower(), names, n=1)
    hint = f"Did you mean {nearest[0]}? " if nearest else ""
    return f"{hint}Choose from: {', '.join(names)}."
