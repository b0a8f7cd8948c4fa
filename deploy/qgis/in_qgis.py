"""The plugin's tests, which `check` runs within QGIS, on the demo's data."""

import json
import os
import sys
import time
import unittest
from pathlib import Path

import processing
from processing.core.ProcessingConfig import ProcessingConfig
from processing.core.ProcessingResults import resultsList
from qgis import core
from qgis.PyQt import QtCore, QtGui, QtWidgets
from qgis.utils import iface

SOHO, SCRATCH = Path(os.environ["SOHO"]).resolve(), Path(os.environ["SCRATCH"])
NEW = "TEMPORARY_OUTPUT"
project = core.QgsProject.instance()


class Log(core.QgsProcessingFeedback):
    def __init__(self):
        super().__init__()
        self.lines = []

    def pushWarning(self, line):
        self.lines.append(line)

    pushCommandInfo = pushWarning


def added(*arguments):
    return project.addMapLayer(core.QgsVectorLayer(*arguments))


def wait_for(is_done, seconds=300):
    end = time.monotonic() + seconds
    while not is_done() and time.monotonic() < end:
        QtWidgets.QApplication.processEvents()
        time.sleep(0.01)


class Plugin(unittest.TestCase):
    def setUp(self):
        project.clear()
        self.streets = added(f"{SOHO}/streets_and_pumps.geojson|geometrytype=LineString", "Streets")
        columns = "xField=longitude&yField=latitude&crs=EPSG:4326"
        self.deaths = added(f"{(SOHO / 'soho_cholera_1854.csv').as_uri()}?{columns}", "Deaths", "delimitedtext")
        self.given = {"events": self.deaths, "count": "deaths", "hotspots": NEW, "out": NEW}
        self.log = Log()

    def ran(self, command, **given):
        results = processing.run(f"hotscan:{command}", self.given | given, feedback=self.log)
        return results, json.loads(Path(results["out"], "result.json").read_text()) if results else None

    def test_the_dialog_loads_styled_hotspots_and_links_the_report(self):
        given = self.given | {"events": self.deaths.id(), "min_radius": "25m", "max_radius": "200m"}
        dialog = processing.createAlgorithmDialog("hotscan:scan", given)
        dialog.show()
        dialog.runButton().click()
        wait_for(lambda: project.mapLayersByName("Hotspots") and dialog.runButton().isEnabled())
        [hotspots] = project.mapLayersByName("Hotspots")
        top = next(hotspots.getFeatures())
        self.assertTrue(top.geometry().contains(core.QgsPointXY(-0.13667, 51.51334)))  # the Broad Street pump
        self.assertEqual(top["p_value"], 0.001)
        self.assertEqual(hotspots.renderer().rootRule().children()[0].label(), "High")
        self.assertGreater(project.mapLayersByName("Cores")[0].featureCount(), 0)
        self.assertIn("Findings", Path(resultsList.getResults()[-1].filename).read_text("utf-8"))
        if "PICTURE" in os.environ:
            self.save_picture(dialog)
        dialog.close()

    def save_picture(self, dialog):
        self.streets.setRenderer(core.QgsSingleSymbolRenderer(core.QgsLineSymbol.createSimple({"color": "#aaa"})))
        dots = core.QgsMarkerSymbol.createSimple({"color": "#333", "size": "1", "outline_style": "no"})
        self.deaths.setRenderer(core.QgsSingleSymbolRenderer(dots))
        window = iface.mainWindow()
        window.findChild(QtWidgets.QDockWidget, "Browser").hide()
        window.resize(900, 760)
        dialog.resize(720, 760)
        dialog.findChild(QtWidgets.QTabWidget).setCurrentIndex(0)
        window.findChild(QtWidgets.QTextBrowser, "txtDescription").hide()  # it names a scratch folder
        project.setCrs(core.QgsCoordinateReferenceSystem("EPSG:3857"))
        wait_for(lambda: False, 1)
        iface.messageBar().clearWidgets()
        iface.mapCanvas().zoomToFullExtent()
        wait_for(lambda: False, 2)
        picture = QtGui.QPixmap(window.width() + dialog.width(), 760)
        painter = QtGui.QPainter(picture)
        painter.drawPixmap(0, 0, dialog.grab())
        painter.drawPixmap(dialog.width(), 0, window.grab())
        painter.end()
        picture.save(os.environ["PICTURE"])

    def test_defaults_are_left_to_hotscan(self):
        self.ran("scan", trials=99, no_early_stop=True, where="deaths>0;deaths<9")
        flags = [word for word in self.log.lines[0].split() if word.startswith("--")][1:]
        self.assertEqual(
            flags, ["--where=deaths>0", "--where=deaths<9", "--count=deaths", "--trials=99", "--no-early-stop"]
        )

    def test_only_the_selection_is_scanned_and_warnings_are_shown(self):
        self.deaths.selectByExpression("deaths > 1")
        selection = core.QgsProcessingFeatureSourceDefinition(self.deaths.id(), selectedFeaturesOnly=True)
        _, result = self.ran("scan", events=selection)
        self.assertEqual(result["input"]["rows"], self.deaths.selectedFeatureCount())
        self.assertEqual(self.log.lines[1:], [f"Warning: {warning}" for warning in result["warnings"]])
        self.assertTrue(result["warnings"])

    def test_a_layer_in_memory_with_dates_odd_names_a_repeated_fid_and_a_row_without_a_place(self):
        layer = added("Point?crs=EPSG:27700&field=fid:integer&field=Tür art:string&field=day:date", "Odd", "memory")
        for number in range(301):
            feature = core.QgsFeature()
            kind = "-ż <b>" if number % 20 < 4 and number < 100 else "other"
            feature.setAttributes([1, kind, QtCore.QDate(2024, 1, 1 + number % 7)])
            if number < 300:
                feature.setGeometry(core.QgsPoint(530_000 + number % 20 * 53, 180_000 + number // 20 * 47))
            layer.dataProvider().addFeature(feature)
        cases = {"model": "bernoulli", "case": "Tür art", "case_is": "-ż <b>", "count": None}
        results, result = self.ran("scan", events=layer, time="day", **cases)
        self.assertEqual((result["input"]["rows"], result["input"]["used"]), (301, 300))
        self.assertEqual(results["hotspots"].crs().authid(), "EPSG:27700")
        self.assertEqual(next(results["hotspots"].getFeatures())["observed"], result["hotspots"][0]["observed"])

    def test_streets(self):
        results, result = self.ran("network", network=self.streets, step="30m", max_path="90m", trials=99)
        self.assertEqual(results["hotspots"].featureCount(), len(result["hotspots"]))
        self.assertEqual(results["hotspots"].geometryType(), core.QgsWkbTypes.LineGeometry)

    def test_a_ranking_twice_into_one_folder(self):
        for budget in (3, 4):
            results, _ = self.ran("rank", budget=str(budget), radius="30m", out=str(SCRATCH / "ranked"))
            self.assertEqual(results["hotspots"].featureCount(), budget)

    def test_nothing_found_is_an_empty_layer(self):
        self.assertEqual(self.ran("scan", min_llr="9999")[0]["hotspots"].featureCount(), 0)

    def test_a_long_run_shows_progress_and_can_be_cancelled(self):
        self.log.progressChanged.connect(lambda percent: percent and self.log.cancel())
        self.assertEqual(self.ran("scan", trials=900_000, out=str(SCRATCH / "long")), ({}, None))
        self.assertFalse((SCRATCH / "long" / "result.json").exists())

    def test_a_refusal_is_hotscans_own(self):
        with self.assertRaisesRegex(core.QgsProcessingException, "--min-radius cannot be 'wide'"):
            self.ran("scan", min_radius="wide")

    def test_a_missing_program_is_named_with_its_setting(self):
        ProcessingConfig.setSettingValue("HOTSCAN_PROGRAM", str(SOHO / "README.md"))
        self.addCleanup(ProcessingConfig.setSettingValue, "HOTSCAN_PROGRAM", "")
        with self.assertRaisesRegex(core.QgsProcessingException, "not found.*Providers"):
            self.ran("scan")


def main():
    tests = unittest.defaultTestLoader.loadTestsFromTestCase(Plugin)
    os._exit(not unittest.TextTestRunner(sys.__stderr__, verbosity=2).run(tests).wasSuccessful())


QtCore.QTimer.singleShot(0, main)
