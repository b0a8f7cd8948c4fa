"""hotscan's options as Processing parameters, and their values as its flags. docs/generate.py writes options.json."""

from __future__ import annotations

import json
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from qgis.core import (
    QgsProcessing,
    QgsProcessingAlgorithm,
    QgsProcessingContext,
    QgsProcessingException,
    QgsProcessingParameterBoolean,
    QgsProcessingParameterDefinition,
    QgsProcessingParameterEnum,
    QgsProcessingParameterFeatureSource,
    QgsProcessingParameterField,
    QgsProcessingParameterNumber,
    QgsProcessingParameterString,
)

EVENTS = "events"
# The layers that may hold a column, where that is not just the events.
HOLDERS = {
    "place_name": ("places", "network"),
    "exposure": ("network",),
    "census": ("population_layer",),
    "population": (EVENTS, "population_layer", "regions"),
}
ANY_LAYER = [QgsProcessing.SourceType.TypeVector]


@dataclass
class Option:
    name: str
    flag: str
    metavar: str
    help: str
    is_usual: bool
    is_repeatable: bool
    default: Any
    choices: list[str]
    is_whole: bool

    @property
    def is_layer(self) -> bool:
        return self.metavar == "FILE"

    @property
    def is_field(self) -> bool:
        return self.metavar == "COL" or self.metavar.startswith("COL[")

    @property
    def label(self) -> str:
        return self.flag[2:].replace("-", " ").capitalize()

    def parameters(self, layers: list[str]) -> Iterator[QgsProcessingParameterDefinition]:
        for number, parameter in enumerate(self._fields(layers) if self.is_field else [self._parameter()]):
            parameter.setHelp(f"{self.help} ({self.flag})")
            if not self.is_usual or (number and self.name in HOLDERS):
                parameter.setFlags(parameter.flags() | QgsProcessingParameterDefinition.Flag.FlagAdvanced)
            yield parameter

    def _parameter(self) -> QgsProcessingParameterDefinition:
        name, label = self.name, self.label
        if not self.metavar:
            return QgsProcessingParameterBoolean(name, label, False)
        if self.is_layer:
            return QgsProcessingParameterFeatureSource(name, label, ANY_LAYER, optional=name != "network")
        if self.choices:
            choices = {"defaultValue": self.default, "optional": self.default is None, "usesStaticStrings": True}
            return QgsProcessingParameterEnum(name, label, self.choices, **choices)
        if self.is_whole:
            return QgsProcessingParameterNumber(name, label, defaultValue=self.default, optional=True, minValue=0)
        hint = {"LENGTH": "such as 200m", "DATE": "YYYY-MM-DD"}.get(self.metavar, self.metavar)
        hint += "; parted by semicolons" * self.is_repeatable
        default = None if self.default is None else str(self.default)
        return QgsProcessingParameterString(name, f"{label} ({hint})", default, optional=True)

    def _holders(self, layers: list[str]) -> dict[str, str]:
        """By the name of the parameter for each."""
        first, *others = (one for one in HOLDERS.get(self.name, [EVENTS]) if one in layers)
        return {self.name: first} | {f"{self.name}_in_{other}": other for other in others}

    def _fields(self, layers: list[str]) -> Iterator[QgsProcessingParameterDefinition]:
        for name, layer in self._holders(layers).items():
            label = f"{self.label} field" + f" of the {layer.replace('_', ' ')}" * (layer != EVENTS)
            several = {"allowMultiple": self.is_repeatable, "optional": True}
            yield QgsProcessingParameterField(name, label, parentLayerParameterName=layer, **several)
        if self.metavar != "COL":
            what = "field of the regions, if named otherwise" if self.metavar.endswith("=COL]") else "values, as A|B"
            yield QgsProcessingParameterString(f"{self.name}_is", f"{self.label} {what}", optional=True)

    def flags(
        self, algorithm: QgsProcessingAlgorithm, given: dict[str, Any], context: QgsProcessingContext, layers: list[str]
    ) -> list[str]:
        """None for a default, so that hotscan still makes its own choices."""

        def text(name: str) -> str:
            return str(algorithm.parameterAsString(given, name, context)).strip()

        if not self.metavar:
            return [self.flag] * algorithm.parameterAsBoolean(given, self.name, context)
        if self.is_field:
            values = [
                one for name in self._holders(layers) for one in algorithm.parameterAsFields(given, name, context)
            ]
            if self.metavar != "COL" and text(f"{self.name}_is"):
                if not values:
                    raise QgsProcessingException(f"Choose the {self.label} field too.")
                values = [f"{one}={text(f'{self.name}_is')}" for one in values]
        elif self.is_whole and text(self.name):
            values = [str(algorithm.parameterAsInt(given, self.name, context))]
        else:
            values = text(self.name).split(";") if self.is_repeatable else [text(self.name)]
        return [
            f"{self.flag}={one}" for one in values if one.strip() and (self.default is None or one != str(self.default))
        ]


def options_of(command: str) -> list[Option]:
    declared = json.loads(Path(__file__).with_name("options.json").read_text("utf-8"))
    return [Option(**entry) for entry in declared[command]]
