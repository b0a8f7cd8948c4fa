"""The settings of `hotscan satscan`. All others come from the parameter file."""

from dataclasses import dataclass

from hotscan.settings.common import Conflicts, RunSettings
from hotscan.settings.options import option, switch, texts


@dataclass(frozen=True)
class SatscanSettings(RunSettings):
    override: tuple[str, ...] = option((), "SaTScan", "KEY=VALUE", "Use this in place of the file's setting.", texts)
    write_files: bool = switch(False, "SaTScan", "Write SaTScan's own output files too, as the file asks.")

    def conflicts(self) -> Conflicts:
        yield from super().conflicts()
        yield not all("=" in one for one in self.override), "Write --override as KEY=VALUE, as in MonteCarloReps=99."

    @property
    def overrides(self) -> dict[str, str]:
        return {key.strip(): value.strip() for key, _, value in (one.partition("=") for one in self.override)}
