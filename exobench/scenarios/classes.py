"""Creating the predictor, controller or sensor that a table names."""

from collections.abc import Callable
from typing import Any

from exobench.plugins import PLUGIN_FAILURES, blame
from exobench.predictors.oracle import Oracle
from exobench.scenarios.schema import CATALOGUES, Choice
from exobench.settings import Settings
from exobench.signals import Forecast


def class_and_settings(choice: Choice) -> tuple[Any, Settings]:
    """The class that a table names, and that class's own settings."""
    found = CATALOGUES[choice.kind].find(choice.name)
    return found, found.Settings.model_validate(choice.model_extra or {})


def create(choice: Choice, setup: object, truth: Callable[[float], Forecast] | None = None) -> Any:
    """An instance of that class. The oracle alone is given `truth`: a subclass of it is not."""
    found = CATALOGUES[choice.kind].find(choice.name)
    extra = {"truth": truth} if found is Oracle else {}
    try:
        return found(setup, class_and_settings(choice)[1], **extra)
    except PLUGIN_FAILURES as error:
        raise blame(f"Creating the {choice.kind} {found.__name__}", error) from error
