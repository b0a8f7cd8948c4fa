"""The settings of `hotscan simulate`."""

from dataclasses import dataclass

from hotscan.settings.options import number, numbers, one_of, option, text, whole

PATTERNS = ("disc", "hollow", "river", "gaussian", "ring")


@dataclass(frozen=True)
class Recipe:
    points: int = option(10_000, "Data", "N", "How many events in all.", whole(1, 200_000_000))
    size: float = option(1000.0, "Data", "LENGTH", "The side of the square.", number(0, 1e12, above=True))
    seed: int = option(0, "Data", "N", "The seed.", whole(0, 2**64 - 1))
    hotspots: int = option(1, "Hotspots", "N", "How many to plant.", whole(0, 1000))
    share: float = option(0.2, "Hotspots", "SHARE", "The share of the events that is planted.", number(0, 1))
    radius: float | None = option(
        None, "Hotspots", "LENGTH", "A tenth of the side if not given.", number(0, above=True)
    )
    inner_radius: float | None = option(
        None, "Hotspots", "LENGTH", "Of a ring; three quarters of its radius if not given.", number(0, above=True)
    )
    center: tuple[float, ...] | None = option(
        None, "Hotspots", "X,Y", "Where the first lies; random if not given.", numbers("X,Y")
    )
    pattern: str = option("disc", "Hotspots", "|".join(PATTERNS), "How events lie in a hotspot.", one_of(*PATTERNS))
    out: str | None = option(None, "Run", "FILE", "Write a .csv or .parquet file.", text)
