"""The key by which a state and a replay's folder remember their settings.

It is part of the state's format: the same config must give the same key in every later release. So it is made from
the fields of format 1 in their order, and from a later field only where that is not at its default.
"""

import dataclasses
import hashlib
from typing import Any

from hotscan.settings.nightly import Outbreak, Watch
from hotscan.settings.options import is_given
from hotscan.settings.scan import Settings

FORMAT_1: dict[object, str] = {
    Settings: """
        scheduler wait workers out checkpoint quiet x y crs count time id where layer encoding decimal date_order start
        end timezone trials alpha min_llr seed tie_break early_stop max_hotspots overlay show_points tiles study_area
        bounds edge_correction keep_outliers shape min_radius max_radius min_width max_share min_cases method centers
        out_of_core certify model case control controls population population_layer census covariate time_unit
        time_step min_duration max_duration prospective adjust_weekday statistic significance
    """,
    Watch: "window lag alert_days min_cases candidates",
    Outbreak: "series start end center radius ids",
}


def key_of(parts: tuple[Any, ...]) -> str:
    return hashlib.sha256(f"({', '.join(map(_spelled, parts))})".encode()).hexdigest()[:8]


def _spelled(value: Any) -> str:
    if isinstance(value, list):
        return f"[{', '.join(map(_spelled, value))}]"
    if not dataclasses.is_dataclass(value):
        return repr(value)
    names = FORMAT_1.get(value.__class__, "").split()
    later = [one for one in dataclasses.fields(value) if one.name not in names and one.compare]
    names += [one.name for one in later if is_given(getattr(value, one.name), one.default)]
    return f"{value.__class__.__name__}({', '.join(f'{name}={_spelled(getattr(value, name))}' for name in names)})"
