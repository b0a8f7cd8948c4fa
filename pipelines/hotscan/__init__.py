"""Statistically significant hotspots in event locations."""

from importlib import import_module
from typing import Any

__version__ = "0.1.0"

_HOMES = {
    "ClusterError": "messages.errors",
    "InputError": "messages.errors",
    "Result": "output.result",
    "demo": "commands.demo",
    "eigenspot": "analyses.eigenspot.analysis",
    "load": "output.result",
    "network": "analyses.network.analysis",
    "nightly": "analyses.nightly.analysis",
    "rank": "analyses.rank.analysis",
    "run": "commands.config",
    "satscan": "analyses.satscan.analysis",
    "scan": "analyses.scan.analysis",
    "simulate": "analyses.simulate",
}
__all__ = list(_HOMES)


def __getattr__(name: str) -> Any:
    """Import on first use, so that the command line starts without NumPy, Numba or Dask."""
    if name not in _HOMES:
        raise AttributeError(f"module 'hotscan' has no attribute {name!r}")
    return getattr(import_module(f"hotscan.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
