"""One of hotscan's commands as a Processing algorithm."""

from __future__ import annotations

import shutil
import tempfile
from pathlib import Path
from typing import Any

from qgis.core import (
    QgsFeatureSink,
    QgsProcessingAlgorithm,
    QgsProcessingContext,
    QgsProcessingException,
    QgsProcessingFeedback,
    QgsProcessingOutputHtml,
    QgsProcessingParameterFeatureSink,
    QgsProcessingParameterFeatureSource,
    QgsProcessingParameterFolderDestination,
    QgsVectorLayer,
    QgsWkbTypes,
)

from . import layers, program
from .parameters import ANY_LAYER, EVENTS, options_of

TITLES = {"scan": "Find hotspots", "network": "Find hotspots along streets", "rank": "Rank places for a patrol budget"}
HELP = {
    "scan": "Finds where events exceed what the model expects, and tests that against chance.\n"
    "The uniform model asks where they are densest; bernoulli where the cases are common against all others; "
    "poisson where the rate per person is high; permutation what is unusual for a place at a time.\n"
    "A hotspot shows where recorded events exceed a model, not why. Read the warnings and the report before you act.",
    "network": "Finds the stretches of street on which events are dense, or under the permutation model rising.",
    "rank": "Chooses the places that should hold the most future events. It is a forecast, and tests nothing.",
}
STYLES = {"hotspots": layers.Style(45, ""), "cores": layers.Style(150, "C")}  # QGIS keeps no hold on them


class Algorithm(QgsProcessingAlgorithm):
    def __init__(self, command: str) -> None:
        super().__init__()
        self.command = command
        self.options = options_of(command)
        self.layers = [EVENTS, *(option.name for option in self.options if option.is_layer)]
        self.found = (
            ["hotspots", "cores"] if any(option.name == "no_cores" for option in self.options) else ["hotspots"]
        )

    def createInstance(self) -> Algorithm:
        return Algorithm(self.command)

    def name(self) -> str:
        return self.command

    def displayName(self) -> str:
        return TITLES[self.command]

    def shortHelpString(self) -> str:
        return f"{HELP[self.command]}\nPoint at a parameter for its meaning."

    def initAlgorithm(self, configuration: Any = None) -> None:
        self.addParameter(QgsProcessingParameterFeatureSource(EVENTS, "Events", ANY_LAYER))
        for option in self.options:
            for parameter in option.parameters(self.layers):
                self.addParameter(parameter)
        for name in self.found:
            self.addParameter(QgsProcessingParameterFeatureSink(name, name.capitalize(), optional=name != "hotspots"))
        self.addParameter(QgsProcessingParameterFolderDestination("out", "Result folder"))
        self.addOutput(QgsProcessingOutputHtml("report", "Report"))

    def processAlgorithm(
        self, given: dict[str, Any], context: QgsProcessingContext, feedback: QgsProcessingFeedback
    ) -> dict[str, str]:
        out = Path(self.parameterAsString(given, "out", context))
        command = [program.find(), self.command, f"--out={out}"]
        for option in (option for option in self.options if not option.is_layer):
            command += option.flags(self, given, context, self.layers)
        scratch = Path(tempfile.mkdtemp(prefix="hotscan-"))
        try:
            command += self._exported(given, scratch, context, feedback)
            if not feedback.isCanceled():
                program.run(command, feedback)
            if feedback.isCanceled():
                return {}
            results = {"out": str(out), "report": str(out / "report.html")}
            for name in (name for name in self.found if (out / f"{name}.gpkg").exists()):
                # QGIS writes to a GeoPackage that it opens, and hotscan would not replace a changed file.
                results[name] = self._load(name, shutil.copy(out / f"{name}.gpkg", str(scratch)), given, context)
            return results
        finally:
            shutil.rmtree(scratch, ignore_errors=True)

    def _exported(
        self, given: dict[str, Any], scratch: Path, context: QgsProcessingContext, feedback: QgsProcessingFeedback
    ) -> list[str]:
        """The arguments that name the layers."""
        flags = {EVENTS: ""} | {option.name: f"{option.flag}=" for option in self.options if option.is_layer}
        arguments = []
        for name, flag in flags.items():
            source = self.parameterAsSource(given, name, context)
            if source is not None:
                feedback.setProgressText(f"Reading {source.sourceName()}")
                layers.export(source, scratch / f"{name}.gpkg", context, feedback)
                arguments.append(f"{flag}{scratch / name}.gpkg")
            elif given.get(name):
                raise QgsProcessingException(self.invalidSourceError(given, name))
        return arguments

    def _load(self, name: str, path: str, given: dict[str, Any], context: QgsProcessingContext) -> str:
        layer = QgsVectorLayer(str(path), name, "ogr")
        features = list(layer.getFeatures())
        kinds = [one.geometry().wkbType() for one in features if one.hasGeometry()]
        kind = QgsWkbTypes.multiType(kinds[0]) if kinds else QgsWkbTypes.Type.MultiPolygon
        sink, destination = self.parameterAsSink(given, name, context, layer.fields(), kind, layer.crs())
        for feature in features if sink else []:
            geometry = feature.geometry()
            geometry.convertToMultiType()
            feature.setGeometry(geometry)
            if not sink.addFeature(feature, QgsFeatureSink.Flag.FastInsert):
                raise QgsProcessingException(self.writeFeatureError(sink, given, name))
        if context.willLoadLayerOnCompletion(destination):
            context.layerToLoadOnCompletionDetails(destination).setPostProcessor(STYLES[name])
        return str(destination)
