"""The report in a real browser that has no network."""

import io
import re
import shutil

import geopandas as gpd
import numpy as np
import pytest
import shapely
from PIL import Image
from playwright.sync_api import expect, sync_playwright

import hotscan
from records import flat_disc

HOT, DENSE = (194, 39, 29), (27, 72, 128)
MARKUP = "</script><img src=x onerror=alert(1)>{{7*7}}"


@pytest.fixture(scope="module")
def browser():
    if not (path := shutil.which("chromium") or shutil.which("chromium-browser") or shutil.which("google-chrome")):
        pytest.skip("no Chromium on PATH")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=path, args=["--disable-quic", "--disable-sync"])


@pytest.fixture
def visit(browser, tmp_path):
    """Opens a result's report, and fails on any error or request. `tiles` collects and answers tile requests."""
    context, problems = browser.new_context(offline=True, viewport={"width": 1250, "height": 900}), []

    def visit(result, tiles=None):
        def answer(route):
            (problems if tiles is None else tiles).append(route.request.url)
            Image.new("RGB", (256, 256), "white").save(picture := io.BytesIO(), "png")
            route.fulfill(body=picture.getvalue(), headers={"Access-Control-Allow-Origin": "*"})

        page = context.new_page()
        page.route("http*://**/*", answer)
        page.on("console", lambda message: message.type in ("error", "warning") and problems.append(message.text))
        page.on("pageerror", problems.append)
        page.on("dialog", problems.append)
        page.goto(result.save(tmp_path).as_uri())
        page.wait_for_selector("body[data-drawn]")
        return page

    yield visit
    context.close()
    assert problems == []


def pixels(page, selector, colour):
    """The columns and rows that show `colour`."""
    page.wait_for_timeout(300)
    picture = np.asarray(Image.open(io.BytesIO(page.locator(selector).screenshot())).convert("RGB"), int)
    return np.nonzero(np.abs(picture - colour).max(axis=2) < 25)[::-1]


@pytest.mark.long
def test_the_map_is_drawn_to_scale_and_responds(visit, town):
    result = hotscan.scan(town, min_radius=200, trials=99)
    [top] = result.hotspots.itertuples()
    page = visit(result)
    x, y = pixels(page, "#map", HOT)
    number, unit = page.inner_text("#scale").split()
    metres = float(number) * {"m": 1, "km": 1000}[unit] / page.locator("#scale").bounding_box()["width"]
    assert np.ptp(x) * metres == pytest.approx(2 * top.radius, rel=0.05)
    assert len(pixels(page, "#map", DENSE)[0]) > 100 and len(pixels(page, "#null", HOT)[0]) > 20
    assert f"lie {top.observed} events" in page.inner_text("#findings") and "where people live" in page.inner_text(
        "body"
    )

    page.evaluate("scrollTo(0, 0)")
    box = page.locator("#map").bounding_box()
    page.mouse.move(box["x"] + x.mean(), box["y"] + y.max() - np.ptp(x) / 2)
    expect(page.locator(".bk-tooltip-content", has_text="Observed")).to_contain_text(str(top.observed))
    page.mouse.down()
    page.mouse.move(box["x"] + x.mean() + 100, box["y"] + y.max() - np.ptp(x) / 2, steps=5)
    page.mouse.up()
    assert pixels(page, "#map", HOT)[0].min() == pytest.approx(x.min() + 100, abs=25)
    page.mouse.wheel(0, -300)
    assert np.ptp(pixels(page, "#map", HOT)[0]) > 1.2 * np.ptp(x)


def test_users_text_stays_text(visit, town):
    landmark = gpd.GeoDataFrame({"name": [MARKUP]}, geometry=[shapely.Point(-87.66, 41.81)], crs=4326)
    result = hotscan.scan(town.assign(**{MARKUP: MARKUP}), where={MARKUP: MARKUP}, overlay=landmark, trials=19)
    page = visit(result)
    assert MARKUP in page.inner_text("header") and page.locator("img").count() == 0


@pytest.mark.long
@pytest.mark.parametrize("options", [{"trials": 0}, {"trials": 99}, {"trials": 19, "alpha": 1, "show_points": True}])
def test_reports_without_a_significant_hotspot(visit, options):
    result = hotscan.scan(hotscan.simulate(points=30, hotspots=0, seed=1), **options)
    page = visit(result)
    assert page.locator("#findings li").count() == len(result.hotspots) == page.locator("#findings .faint").count()


def test_tiles_are_requested_only_when_asked_for(visit, town):
    requested = []
    page = visit(hotscan.scan(town, trials=19, tiles=True), requested)
    assert len(pixels(page, "#map", HOT)[0]) > 100
    zoom, column, _ = map(int, requested[-1].removesuffix(".png").split("/")[-3:])
    assert (column + 0.5) / 2**zoom * 360 - 180 == pytest.approx(-87.67, abs=0.1 + 360 / 2**zoom)


def test_no_address_is_disclosed_unless_asked_and_a_million_points_stay_small(town, tmp_path):
    backdrop = hotscan.scan(town, trials=0).backdrop
    assert backdrop.points == ([], []) and backdrop.grid[2] >= 50 and min(filter(None, backdrop.density)) >= 3
    result = hotscan.scan(hotscan.simulate(points=1_000_000), trials=19, show_points=True)
    assert len(result.backdrop.points[0]) == 40_000 and result.save(tmp_path).stat().st_size < 5e6


def briefings(town):
    rng = np.random.default_rng(0)
    dated = town.assign(when=np.datetime64("2024-01-01T00") + rng.integers(0, 9000, len(town)), **{MARKUP: MARKUP})
    options = {"time": "when", "label": MARKUP, "profile": "kind"}
    yield hotscan.scan(flat_disc(0, spot=40).rows, crs="none", trials=19), "1 core in 1 significant hotspot", "C1"
    yield hotscan.scan(dated, trials=19, alpha=1, cores=False, **options), "candidates", "1"
    yield hotscan.rank(dated, holdout="2024-09-01", budget=30, **options), "The 30 places", "1"


@pytest.mark.long
def test_the_first_screen_is_a_briefing_that_prints_on_one_page(visit, town):
    for result, headline, first in briefings(town):
        page = visit(result)
        assert headline in page.inner_text("h1") and page.locator("img").count() == 0
        assert page.locator("#briefing h2").all_text_contents() == ["Where", "How much", "How sure", "Be careful"]
        assert page.locator("#findings li").first.get_attribute("data-label") == first
        assert len(re.findall(rb"/Type /Page\b", page.pdf(format="Letter"))) == 1
        assert page.locator("#curves canvas").count() > 0 or result.analysis != "rank"
        page.set_viewport_size({"width": 390, "height": 844})
        page.wait_for_function("document.documentElement.scrollWidth <= 390")
