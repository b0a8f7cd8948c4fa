"""Layers on their way to hotscan, and its hotspots on their way back."""

from __future__ import annotations

from pathlib import Path

from qgis.core import (
    QgsFeatureRequest,
    QgsFillSymbol,
    QgsLineSymbol,
    QgsPalLayerSettings,
    QgsProcessingContext,
    QgsProcessingException,
    QgsProcessingFeatureSource,
    QgsProcessingFeedback,
    QgsProcessingLayerPostProcessorInterface,
    QgsRuleBasedRenderer,
    QgsSymbol,
    QgsVectorFileWriter,
    QgsVectorLayer,
    QgsVectorLayerSimpleLabeling,
    QgsWkbTypes,
)

HIGH, LOW = "200,30,45", "30,100,200"
MOST_LABELLED = 20


def export(
    source: QgsProcessingFeatureSource, path: Path, context: QgsProcessingContext, feedback: QgsProcessingFeedback
) -> None:
    """As QGIS has it now: with its selection, filter, joins, edits and CRS. hotscan accounts for the bad rows."""
    options = QgsVectorFileWriter.SaveVectorOptions()
    options.driverName = "GPKG"
    options.layerOptions = ["FID=hotscan_fid", "SPATIAL_INDEX=NO"]  # a field named fid need not be unique
    about = source.fields(), source.wkbType(), source.sourceCrs(), context.transformContext()
    writer = QgsVectorFileWriter.create(str(path), *about, options)
    total = max(source.featureCount(), 1)
    unchecked = QgsProcessingFeatureSource.Flag.FlagSkipGeometryValidityChecks
    for number, feature in enumerate(source.getFeatures(QgsFeatureRequest(), unchecked)):
        if writer.hasError() or not writer.addFeature(feature):
            raise QgsProcessingException(f"Cannot pass on {source.sourceName()}: {writer.errorMessage()}")
        if feedback.isCanceled():
            return
        if number % 10_000 == 0:
            feedback.setProgress(100 * number / total)


class Style(QgsProcessingLayerPostProcessorInterface):
    """Red for high and blue for low. A shoulder, or what may be chance, is faint."""

    def __init__(self, opacity: int, prefix: str) -> None:
        super().__init__()
        self.opacity = opacity
        self.prefix = prefix  # of the labels

    def postProcessLayer(self, layer: QgsVectorLayer, *_: object) -> None:
        names = layer.fields().names()
        is_low = "direction IS 'low'" if "direction" in names else "FALSE"
        doubts = {"part_of": "part_of IS NOT NULL", "p_value": "coalesce(p_value, 1) > 0.05"}
        is_faint = " OR ".join(["FALSE", *(doubt for name, doubt in doubts.items() if name in names)])
        rules = {
            "High": (f"NOT ({is_low}) AND NOT ({is_faint})", HIGH, False),
            "Low": (f"{is_low} AND NOT ({is_faint})", LOW, False),
            "A shoulder, or p above 0.05": (is_faint, "110,110,110", True),
        }
        root = QgsRuleBasedRenderer.Rule(None)
        for label, (condition, colour, faint) in rules.items():
            if any(True for _ in layer.getFeatures(condition)):
                root.appendChild(QgsRuleBasedRenderer.Rule(self._symbol(layer, colour, faint), 0, 0, condition, label))
        layer.setRenderer(QgsRuleBasedRenderer(root))
        _label(layer, f"if(rank > {MOST_LABELLED} OR {is_faint}, NULL, '{self.prefix}' || rank)")

    def _symbol(self, layer: QgsVectorLayer, colour: str, is_faint: bool) -> QgsSymbol:
        if layer.geometryType() == QgsWkbTypes.GeometryType.LineGeometry:
            return QgsLineSymbol.createSimple({"color": f"{colour},200", "width": "0.6" if is_faint else "1.2"})
        fill = {"color": f"{colour},{0 if is_faint else self.opacity}", "outline_color": colour}
        return QgsFillSymbol.createSimple(fill | {"outline_width": "0.2" if is_faint else "0.6"})


def _label(layer: QgsVectorLayer, expression: str) -> None:
    labels = QgsPalLayerSettings()
    labels.fieldName = expression
    labels.isExpression = True
    labels.placement = QgsPalLayerSettings.Line  # along the rim, which leaves room for a core
    text = labels.format()
    text.buffer().setEnabled(True)
    labels.setFormat(text)
    layer.setLabeling(QgsVectorLayerSimpleLabeling(labels))
    layer.setLabelsEnabled(True)
