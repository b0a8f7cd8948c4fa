"""The demo: cholera deaths in Soho, London, 1854. See README.md in this folder for the data's source."""

from pathlib import Path
from typing import Any

from hotscan.analysis import scan
from hotscan.result import Result

HERE = Path(__file__).parent


def demo(**options: Any) -> Result:
    """Scan John Snow's cholera deaths. The options are those of `scan`."""
    defaults = {
        "count": "deaths",
        "min_radius": "25m",
        "max_radius": "200m",
        "overlay": HERE / "streets_and_pumps.geojson",
        "show_points": True,
    }
    return scan(HERE / "soho_cholera_1854.csv", **defaults | options)
