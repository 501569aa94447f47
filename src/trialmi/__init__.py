"""Missing-data analyses of randomised trials. docs/python.md describes the names below; all else is private."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from trialmi.errors import InputError

if TYPE_CHECKING:
    from trialmi.api import Analysis, analyse_plan
    from trialmi.pool.joint import PooledTest, pool_chi_square, pool_f

__all__ = ["Analysis", "InputError", "PooledTest", "analyse_plan", "pool_chi_square", "pool_f"]


def __getattr__(name: str) -> Any:
    """Import on first use, so that the command line starts quickly."""
    if name == "__version__":
        return import_module("importlib.metadata").version("trialmi")
    if name in __all__:
        return getattr(
            import_module("trialmi.api" if name in ("Analysis", "analyse_plan") else "trialmi.pool.joint"), name
        )
    raise AttributeError(f"module 'trialmi' has no attribute '{name}'")
