"""hotscan in QGIS's Processing toolbox. It calls the program, and so needs nothing but QGIS's own Python."""

from typing import Any


def classFactory(interface: Any) -> Any:
    from .provider import Plugin

    return Plugin()
