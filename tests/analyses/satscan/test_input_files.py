"""SaTScan's parameter and data files, good and bad."""

import datetime as dt

import numpy as np
import pytest
import shapefile

import hotscan
from hotscan import InputError
from hotscan.geometry.periods import census_weights
from parameter_files import in_sections, parameter_text

FILES = {
    "a.geo": "A 40.0 -100.0\nB 40.1 -100.0\nC 41 -101\nD 42 -100\nE 39 -102\n",
    "a.cas": "A 6 2001\nB 5 2002/3\nC 1 7/4/2001\nE 2 01\n",
    "a.pop": "".join(f"{name} 2001 100\n" for name in "ABCDE"),
}
SETTINGS = {"CaseFile": r"C:\Users\analyst\a.cas", "PopulationFile": "a.pop", "CoordinatesFile": "a.geo"}
SETTINGS |= {"StartDate": "2001/1/1", "EndDate": "2002/12/31", "CoordinatesType": 1, "MonteCarloReps": 99}


@pytest.fixture
def run(tmp_path):
    def run(files=None, **settings):
        for name, text in (FILES | (files or {})).items():
            (tmp_path / name).write_text(text, newline="\r\n")
        (tmp_path / "a.prm").write_text(";a comment\n" + parameter_text(in_sections(SETTINGS | settings)))
        return hotscan.satscan(tmp_path / "a.prm")

    return run


def test_latitude_comes_first_and_distances_are_kilometres(run, tmp_path):
    top = run().hotspots.iloc[0]
    assert (top.locations, top.observed, top.expected, top.lon) == ("A, B", 11, pytest.approx(5.6), pytest.approx(-100))
    (tmp_path / "a.toml").write_text('command = "satscan"\nfile = "a.prm"')
    assert hotscan.run(tmp_path / "a.toml").hotspots.llr[0] == top.llr
    near = {"UseDistanceFromCenterOption": "y"}
    assert run(MaxSpatialSizeInDistanceFromCenter=11.11, **near).hotspots.locations[0] == "A"
    assert run(MaxSpatialSizeInDistanceFromCenter=11.12, **near).hotspots.locations[0] == "A, B"
    assert run({"a.grd": "40.05 -100.2"}, UseGridFile="y", GridFile="a.grd").hotspots.lon[0] == pytest.approx(-100.2)


def test_relaxed_checks_count_what_they_set_aside(run):
    cases = {"a.cas": FILES["a.cas"] + "Z 9 2001\nD 9 1999\n"}
    result = run(cases, StudyPeriodCheckType=1, GeographicalCoordinatesCheckType=1)
    assert result.test["events"] == 14 and [warning[:16] for warning in result.warnings] == ["Set aside 1 line"] * 2


def test_population_is_interpolated_between_censuses():
    assert census_weights(np.array([10, 20]), np.array([0, 15, 40])).tolist() == [[13.75, 1.25], [1.25, 23.75]]
    assert census_weights(np.array([0, 10, 50]), np.array([2, 6]))[:, 0] == pytest.approx([2.4, 1.6, 0])


def test_all_that_is_unsupported_is_refused_by_name_in_one_message(run):
    settings = {"IsotonicScan": 1, "CalculateOliveira": "y", "UseAdjustmentsByRRFile": "y", "ModelType": 9}
    with pytest.raises(InputError, match="does not support") as refusal:
        run(**settings)
    assert all(f"{key}={value}" in str(refusal.value) for key, value in settings.items())


@pytest.mark.parametrize(
    "setting",
    ["TimeTrendAdjustmentType=5", "IncludeClusters=2", "AdjustForEarlierAnalyses=y", "UseMetaLocationsFile=y"],
)
def test_a_setting_that_is_inert_in_this_analysis_is_ignored(run, setting):
    assert run(**dict([setting.split("=")])).hotspots.llr[0] == run().hotspots.llr[0]


def test_a_key_counts_once_in_its_own_section_if_the_files_version_knew_it(run, tmp_path):
    def top(before="", after="", **settings):
        run(**settings)
        (tmp_path / "a.prm").write_text(before + (tmp_path / "a.prm").read_text() + after)
        result = hotscan.satscan(tmp_path / "a.prm")
        return result.hotspots.locations.tolist()[:1], " ".join(result.warnings)

    small = "MaxSpatialSizeInPopulationAtRisk=25\n"
    assert top(f"[Spatial Window]\n{small}MaxSpatialSizeInPopulationAtRisk=50\n")[0] == ["A"]
    found, warning = top(f"[Output]\n{small}")
    assert found == ["A, B"] and f"{small.strip()} of a.prm is ignored" in warning
    assert top(MinimumCasesInHighRateClusters=12)[0] == []
    assert top(MinimumCasesInHighRateClusters=12, Version="9.4.0")[0] == ["A, B"]
    assert "SaTScan has no setting MonteCarloRep" in top(after="MonteCarloRep=9")[1]


def test_a_file_without_sections_is_read_whole(run, tmp_path):
    run()
    lines = [f"{key}={value}" for key, value in (SETTINGS | {"MaxSpatialSizeInPopulationAtRisk": 25}).items()]
    (tmp_path / "a.prm").write_text("\n".join(lines))
    assert hotscan.satscan(tmp_path / "a.prm").hotspots.locations[0] == "A"


def test_a_files_name_may_hold_todays_date(run):
    files = {f"a{dt.date.today() + dt.timedelta(days):%Y-%m}.cas": "C 9 2001\nA 1 2001" for days in (0, 1)}
    assert run(files, CaseFile="a<y>-<0m>.cas").hotspots.locations[0] == "C"


def test_the_import_wizards_columns(run, tmp_path):
    wizard = {"CaseFile-SourceType": 0, "CaseFile-SourceDelimiter": ";", "CaseFile-SourceFirstRowHeader": "y"}
    wizard |= {"CaseFile-SourceFieldMap": "3,oneCount,1", "CaseFile": "a.csv"}
    with shapefile.Writer(tmp_path / "places.shp") as writer:
        writer.field("NAME", "C", 5)
        for name, lat, lon in map(str.split, FILES["a.geo"].splitlines()):
            writer.record(name)
            writer.point(float(lon), float(lat))
    wizard |= {"CoordinatesFile": "places.shp", "CoordinatesFile-SourceType": 2}
    wizard |= {"CoordinatesFile-SourceFieldMap": "1,shapeX,shapeY"}
    top = run({"a.csv": "when;note;where\n" + '2001;"a; b";C\n' * 7 + "2002;;A\n"}, **wizard).hotspots.iloc[0]
    assert (top.locations, top.observed, top.lat, top.lon) == ("C", 7, pytest.approx(41), pytest.approx(-101))


def test_locations_on_no_map_have_a_report_and_a_warning(run, tmp_path):
    result = run({"a.nei": "A E\nB\nC\nD\nE A\n"}, UseNeighborsFile="y", NeighborsFilename="a.nei")
    assert result.hotspots.locations[0] == "A" and "lie on no map" in " ".join(result.warnings)
    assert "Findings" in result.save(tmp_path / "out").read_text("utf-8")


CONTINUOUS = {"ModelType": 6, "CoordinatesType": 0}


@pytest.mark.parametrize(
    ("files", "settings", "message"),
    [
        ({"a.geo": "A -100 40\n"}, {}, "Line 1 of a.geo has '-100' for its latitude"),
        ({"a.geo": "A 1 2 3 4\n"}, {"CoordinatesType": 0}, "more than three coordinates"),
        ({"a.geo": "A 1 2\nA 2 2\n"}, {}, "a second place"),
        ({"a.cas": "A 2 2001\n\nZ 1 2001\n"}, {}, "Line 3 of a.cas names the location 'Z'"),
        ({"a.cas": "A 2 1999\n"}, {}, "outside the study period"),
        ({"a.cas": "A 2.5 2001\n"}, {}, "'2.5' for its count"),
        ({"a.cas": "A 2\n"}, {}, "lacks its date"),
        ({"a.cas": "A 2 2001 female\n"}, {}, "has covariates that nobody"),
        ({"a.cas": ""}, {}, "no cases in the study"),
        ({"a.pop": "A 2001 100\n"}, {}, "nobody at risk lives"),
        ({"a.cas": "A 2 2001/2/30\n"}, {}, "Line 1 of a.cas"),
        ({"a.cas": "A 2 2001\n"}, {"PrecisionCaseTimes": 3}, "Line 1 of a.cas"),
        ({"a.nei": "A B A\n"}, {"UseNeighborsFile": "y", "NeighborsFilename": "a.nei"}, "names a location twice"),
        ({"a.net": "A A 1\n"}, {"UseLocationsNetworkFile": "y", "LocationsNetworkFilename": "a.net"}, "to itself"),
        ({}, {"SpatialWindowShapeType": 1}, "ellipses need Cartesian coordinates"),
        ({}, {"MonteCarloReps": "many"}, "MonteCarloReps=many. Give a whole number"),
        ({}, {"EndDate": "2000/12/31"}, "EndDate"),
        ({}, {"ModelType": 1}, "lacks ControlFile"),
        ({}, {"CaseFile": "gone.cas"}, "Cannot read"),
        ({}, CONTINUOUS | {"Polygon1": "y >= 0, x >= 0, y <= 2x + 5"}, "no bounded area"),
        ({}, CONTINUOUS | {"Polygon1": "y > 0"}, "Cannot read 'y > 0'"),
    ],
)
def test_bad_files(run, files, settings, message):
    with pytest.raises(InputError, match=message):
        run(files, **settings)


def test_polygons_from_inequalities(run):
    polygons = {"Polygon1": "2y <= -1x + 100, x >= -10, Y >= -200", "Polygon2": "x<=-10,x>=-20,y>=0,y<=1.5"}
    assert run(**CONTINUOUS, **polygons).test["area"] == pytest.approx(510 * 255 / 2 + 15)
