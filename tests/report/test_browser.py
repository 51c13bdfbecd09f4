"""The three kinds of report in headless Chromium."""

import shutil
from contextlib import contextmanager
from datetime import datetime, timedelta

import pytest

from tests.report.conftest import SCRIPT
from tests.villages import HOSTILE_NAMES, command, hostile_village

CHARTS = """() => [...document.querySelectorAll("figure")].map((figure) => ({
    name: figure.dataset.name,
    marks: [...figure.querySelectorAll(".point path, path.point, .js-line, .js-fill, .hm image")]
        .filter((mark) => mark.getBBox().width > 0 && mark.getBBox().height > 0).length,
    titles: [...figure.querySelectorAll(".xtitle, .ytitle")].map((title) => title.textContent),
}))"""
# What a chart's tools cover, and text that runs out of its chart.
HIDDEN = """() => [...document.querySelectorAll(".chart")].flatMap((chart) => {
    const [frame, tools] = [chart, chart.querySelector(".modebar")]
        .map((part) => part.getBoundingClientRect());
    const cut = [...chart.querySelectorAll(".bartext, .legendtext")]
        .filter((text) => text.getBoundingClientRect().right > frame.right + 1);
    return cut.map((text) => text.textContent).concat(tools.bottom > frame.top ? "tools" : []);
})"""
WIDTHS = """() => [...document.querySelectorAll(".chart")]
    .every((chart) => chart.querySelector("svg").width.baseVal.value === chart.clientWidth)"""


@pytest.fixture(scope="module")
def browser():
    playwright = pytest.importorskip("playwright.sync_api", reason="playwright is not installed")
    program = next(filter(None, map(shutil.which, ("chromium", "chromium-browser"))), None)
    if program is None:
        pytest.skip("Chromium is not installed; on Debian: apt-get install chromium")
    with playwright.sync_playwright() as driver:
        no_names = "--host-resolver-rules=MAP * ~NOTFOUND"
        yield driver.chromium.launch(executable_path=program, args=[no_names])


@contextmanager
def opened(browser, file, *targets):
    """Every chart is drawn, with no error and no request."""
    command("report", *targets, "--out", file)
    page = browser.new_page(offline=True, timezone_id="Pacific/Auckland")
    page.set_default_timeout(300_000)
    errors, requests = [], []
    page.on("console", lambda said: said.type in ("error", "warning") and errors.append(said.text))
    page.on("pageerror", lambda error: errors.append(error))
    page.on("request", lambda request: requests.append(request.url))
    page.goto(file.as_uri())
    page.wait_for_selector("body[data-drawn]")
    charts = page.evaluate(CHARTS)
    assert [chart for chart in charts if not (chart["marks"] and chart["titles"])] == []
    yield page, {chart["name"] for chart in charts}
    assert page.evaluate("window.obeyed") is None
    assert errors == []
    assert [url for url in requests if not url.startswith(("data:", "blob:"))] == [file.as_uri()]
    page.close()


def test_a_plan(browser, harbour, tmp_path):
    with opened(browser, tmp_path / "plan.html", harbour.folder) as (page, charts):
        assert charts == {
            *("mix", "costs", "cash-flow", "dispatch", "mean-day", "duration", "months"),
            *("renewables", "buses", "running-hours", "loading", "engines-on", "store-power"),
            *("reserve", "map"),
        }
        cells = page.locator("td").all_inner_texts()
        assert {*HOSTILE_NAMES, SCRIPT} <= set(cells)
        ticks = page.locator("[data-name=running-hours] .ytick").all_text_contents()
        assert any(tick.startswith("<script> (200 kW)") for tick in ticks)
        assert any(tick.startswith("</script><script>") and "<b>%{x}" in tick for tick in ticks)

        chart = page.locator("[data-name=dispatch] .chart")

        def in_view():
            ends, drawn = chart.evaluate("c => [c.layout.xaxis.range, c.data[0].x.length]")
            first, last = map(datetime.fromisoformat, ends)
            return last - first, drawn - 1

        assert in_view() == (timedelta(days=28), 112)
        page.get_by_role("button", name="Week of peak load").click()
        page.wait_for_function("c => c.data[0].x.length < 99", arg=chart.element_handle())
        assert in_view() == (timedelta(days=7), 28)
        box = chart.locator(".nsewdrag").first.bounding_box()
        page.mouse.move(box["x"] + 0.25 * box["width"], box["y"] + 50)
        page.mouse.down()
        page.mouse.move(box["x"] + 0.75 * box["width"], box["y"] + 50, steps=3)
        page.mouse.up()
        page.wait_for_function("c => c.data[0].x.length < 20", arg=chart.element_handle())
        assert in_view()[0] / timedelta(days=1) == pytest.approx(3.5, abs=0.1)

        assert page.evaluate(HIDDEN) == []
        page.set_viewport_size({"width": 400, "height": 800})
        page.wait_for_function(WIDTHS)
        assert page.evaluate(HIDDEN) == []
        assert page.evaluate("document.documentElement.scrollWidth") == 400
        page.evaluate("dispatchEvent(new Event('beforeprint'))")
        assert chart.locator("svg").first.get_attribute("width") == "980"


def test_scenarios(browser, harbour, tmp_path):
    command("solve", hostile_village(tmp_path / "v"), "--out", other := tmp_path / "<img src=x>")
    with opened(browser, tmp_path / "both.html", harbour.folder, other) as (page, charts):
        assert charts == {"costs", "built", "mix", "mean-day"}
        assert "<img src=x>" in page.locator(".ytick").all_text_contents()


@pytest.mark.parametrize(
    ("design", "shown"),
    [
        (("--one-at-a-time",), {"tornado", "built"}),
        ((), {"frontier", "cost-map", "built-map"}),
        (("--samples", 8), {"spread", "correlation", "built-spread"}),
    ],
)
def test_sweeps(browser, tmp_path, pool, design, shown):
    vary = "--vary", "generators.<script>.max_capacity_kw=5,20", "--vary", "co2_price_per_kg=0,1"
    command("sweep", hostile_village(tmp_path / "v"), *vary, *design, "--out", tmp_path / "out")
    with opened(browser, tmp_path / "sweep.html", tmp_path / "out") as (page, charts):
        assert shown <= charts
        assert "<script> max capacity kW" in page.locator("svg text").all_text_contents()
