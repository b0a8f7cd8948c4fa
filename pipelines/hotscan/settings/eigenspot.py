"""The settings of `hotscan eigenspot`."""

from dataclasses import dataclass
from typing import Any, ClassVar

from hotscan.settings.common import UNITS, Conflicts, SourceSettings, TrialSettings
from hotscan.settings.options import anything, number, one_of, option, text


@dataclass(frozen=True)
class EigenSettings(TrialSettings, SourceSettings):
    table: ClassVar[None] = None  # type: ignore[misc]  # the word is taken by its input; --layer serves instead
    region: str | None = option(None, "EigenSpot", "COL", "Names each row's region, or each polygon.", text)
    population: str | None = option(None, "EigenSpot", "COL", "Counts the people of each row or polygon.", text)
    regions: Any = option(None, "EigenSpot", "FILE", "Polygons to count point events in.", anything)
    baseline: Any = option(None, "EigenSpot", "FILE", "The population's matrix, when TABLE is the cases'.", anything)
    chart: str = option(
        "published", "EigenSpot", "published|residual", "The paper's control chart, or ours, which finds far more.",
        one_of("published", "residual"),
    )  # fmt: skip
    chart_alpha: float | None = option(
        None,
        "EigenSpot",
        "LEVEL",
        "The control chart's level: --alpha, or 0.05 if that is 1.",
        number(0, 1, above=True),
    )
    tails: str = option("two", "EigenSpot", "one|two", "The tails that share the chart's level.", one_of("one", "two"))
    time_unit: str | None = option(None, "Time", "|".join(UNITS), "Group the dates into periods.", one_of(*UNITS))

    def conflicts(self) -> Conflicts:
        yield from super().conflicts()
        yield (
            self.chart == "residual" and (self.chart_alpha or self.tails != "two"),
            "--chart residual has no level to set. Drop --chart-alpha and --tails.",
        )
        if self.baseline is not None:
            columns = (self.time, self.count, self.population, self.where, self.time_unit, self.x, self.id)
            yield (
                any(columns) or self.regions is not None,
                "With --baseline, both inputs are matrices of regions by periods. Drop the flags that name columns.",
            )
            return
        yield (
            not (self.time and self.population and (self.region or self.regions is not None)),
            "Give --region, --time, --count and --population for a long table; --regions, --time and --population "
            "for point events; or --baseline for two matrices.",
        )
        yield self.regions is None and not self.count, "Say which column counts the cases with --count."

    @property
    def chart_level(self) -> float:
        return self.chart_alpha or (self.alpha if self.alpha < 1 else 0.05)

    def echo(self) -> dict[str, Any]:
        return super().echo() | {"chart_alpha": self.chart_level}
