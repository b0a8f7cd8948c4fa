"""Statistically significant hotspots in event locations."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from hotscan.analyses.eigenspot.analysis import eigenspot
    from hotscan.analyses.network import network
    from hotscan.analyses.nightly.analysis import nightly
    from hotscan.analyses.satscan.analysis import satscan
    from hotscan.analyses.scan.analysis import scan
    from hotscan.analyses.simulate import simulate
    from hotscan.commands.config import run
    from hotscan.commands.demo import demo
    from hotscan.messages.errors import ClusterError, InputError
    from hotscan.output.result import Result, load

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
    "ClusterError": "messages.errors",
    "InputError": "messages.errors",
    "Result": "output.result",
    "demo": "commands.demo",
    "eigenspot": "analyses.eigenspot.analysis",
    "load": "output.result",
    "network": "analyses.network",
    "nightly": "analyses.nightly.analysis",
    "run": "commands.config",
    "satscan": "analyses.satscan.analysis",
    "scan": "analyses.scan.analysis",
    "simulate": "analyses.simulate",
}


def __getattr__(name: str) -> Any:
    """Import on first use, so that the command line starts without NumPy, Numba or Dask."""
    if name not in _HOMES:
        raise AttributeError(f"module 'hotscan' has no attribute {name!r}")
    return getattr(import_module(f"hotscan.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
