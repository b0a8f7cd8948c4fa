"""The demo: cholera deaths in Soho, London, 1854. See soho/README.md for the data's source."""

from pathlib import Path
from typing import Any

from hotscan.analyses.scan.analysis import scan
from hotscan.output.result import Result

SOHO = Path(__file__).parents[1] / "soho"


def demo(**options: Any) -> Result:
    """Scan John Snow's cholera deaths. The options are those of `scan`."""
    defaults = {
        "count": "deaths",
        "min_radius": "25m",
        "max_radius": "200m",
        "overlay": SOHO / "streets_and_pumps.geojson",
        "show_points": True,
    }
    return scan(SOHO / "soho_cholera_1854.csv", **defaults | options)
