"""The demo: cholera deaths in Soho, London, 1854. See soho/README.md for the data's source."""

from pathlib import Path
from typing import Any

from hotscan.analyses.scan.analysis import scan
from hotscan.output.result import Result
from hotscan.settings.keywords import takes_options
from hotscan.settings.scan import Settings

SOHO = Path(__file__).parents[1] / "soho"


@takes_options(Settings)
def demo(*, client: Any = None, **options: Any) -> Result:
    """Scan John Snow's cholera deaths. It has its own `count`, radii and map, unless others are given.

    Parameters
    ----------
    client : distributed.Client, optional
        Its workers do the work.

    Returns
    -------
    Result
        Bad input or settings raise InputError instead.
    """
    defaults = {
        "count": "deaths",
        "min_radius": "25m",
        "max_radius": "200m",
        "overlay": SOHO / "streets_and_pumps.geojson",
        "show_points": True,
    }
    return scan(SOHO / "soho_cholera_1854.csv", client=client, **defaults | options)
