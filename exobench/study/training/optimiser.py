"""The optional library of optimisers, which only fitting `synergy` again needs."""

from types import ModuleType

from exobench.errors import InputError


def import_optax() -> ModuleType:
    """Optax, which brings JAX with it, or an error that says how to install it."""
    try:
        import optax
    except ImportError as error:
        raise InputError("Fitting synergy needs Optax: pip install 'exobench[fit]'") from error
    return optax
