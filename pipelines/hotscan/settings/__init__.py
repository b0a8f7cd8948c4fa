"""Everything that a user can set, checked once at the door. Nothing here imports a heavy library."""

from hotscan.settings.common import MapSettings, RunSettings, SourceSettings, TrialSettings
from hotscan.settings.eigenspot import EigenSettings
from hotscan.settings.network import NetworkSettings
from hotscan.settings.scan import Settings

__all__ = [
    "EigenSettings",
    "MapSettings",
    "NetworkSettings",
    "RunSettings",
    "Settings",
    "SourceSettings",
    "TrialSettings",
]
