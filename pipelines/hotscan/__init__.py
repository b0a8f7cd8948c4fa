"""Statistically significant hotspots in event locations."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from hotscan.analysis import scan
    from hotscan.config import run
    from hotscan.eigen import eigenspot
    from hotscan.errors import ClusterError, InputError
    from hotscan.prm import satscan
    from hotscan.result import Result, load
    from hotscan.simulation import simulate
    from hotscan.soho import demo
    from hotscan.streets import network
    from hotscan.surveillance import nightly

__version__ = "0.1.0"
__all__ = [
    "ClusterError",
    "InputError",
    "Result",
    "demo",
    "eigenspot",
    "load",
    "network",
    "nightly",
    "run",
    "satscan",
    "scan",
    "simulate",
]

_HOMES = {
    "ClusterError": "errors",
    "InputError": "errors",
    "Result": "result",
    "demo": "soho",
    "eigenspot": "eigen",
    "load": "result",
    "network": "streets",
    "nightly": "surveillance",
    "run": "config",
    "satscan": "prm",
    "scan": "analysis",
    "simulate": "simulation",
}


def __getattr__(name: str) -> Any:
    """Import on first use, so that the command line starts without NumPy, Numba or Dask."""
    if name not in _HOMES:
        raise AttributeError(f"module 'hotscan' has no attribute {name!r}")
    return getattr(import_module(f"hotscan.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
