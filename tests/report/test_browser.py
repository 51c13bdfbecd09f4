"""The three kinds of report in headless Chromium."""

import re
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
BEYOND_THE_EDGE = """() => [...document.querySelectorAll(
    "td, th, p, h1, h2, h3, .tiles strong, .legendtext, .bartext, .xtitle, .ytitle")]
    .filter((part) => {
        const { left, right, width } = part.getBoundingClientRect();
        const overflows = part instanceof HTMLElement && part.scrollWidth > part.clientWidth + 1;
        return width > 0 && (left < 0 || right > 390 || overflows);
    }).map((part) => part.textContent)"""
RANGES = "c => JSON.stringify([c._fullLayout.xaxis.range, c._fullLayout.yaxis.range])"
PHONE = {"viewport": {"width": 390, "height": 800}, "has_touch": True, "is_mobile": True}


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
def opened(browser, file, *targets, **device):
    """Every chart is drawn, with no error and no request."""
    command("report", *targets, "--out", file)
    page = browser.new_page(offline=True, timezone_id="Pacific/Auckland", **device)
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


def test_on_a_phone_nothing_is_cut_and_a_swipe_scrolls(browser, harbour, tmp_path):
    with opened(browser, tmp_path / "plan.html", harbour.folder, **PHONE) as (page, _):
        assert page.evaluate(BEYOND_THE_EDGE) == []
        finger = page.context.new_cdp_session(page)
        for name in ("mix", "dispatch", "months"):
            chart = page.locator(f"[data-name={name}] .chart")
            chart.evaluate("c => c.scrollIntoView({block: 'center'})")
            box = chart.locator(".nsewdrag").first.bounding_box()
            x, y = box["x"] + box["width"] / 2, box["y"] + box["height"] - 10
            top, ranges = page.evaluate("scrollY"), chart.evaluate(RANGES)
            for step, kind in enumerate(["touchStart", *["touchMove"] * 8, "touchEnd"]):
                points = [{"x": x + 5 * step, "y": y - 15 * step}] * (kind != "touchEnd")
                finger.send("Input.dispatchTouchEvent", {"type": kind, "touchPoints": points})
            page.wait_for_function("top => scrollY > top + 50", arg=top, timeout=20_000)
            assert chart.evaluate(RANGES) == ranges


def test_a_print_in_the_first_moment_has_all_its_charts(browser, harbour, tmp_path):
    command("report", harbour.folder, "--out", file := tmp_path / "plan.html")
    page = browser.new_page(offline=True)
    page.add_init_script("window.setTimeout = () => 0")  # so that no later moment comes
    page.goto(file.as_uri(), timeout=300_000)
    assert page.locator(".js-plotly-plot").count() == 1
    page.evaluate(f"addEventListener('beforeprint', () => window.printed = ({CHARTS})())")
    page.pdf()
    printed = page.evaluate("window.printed")
    assert len(printed) > 10 and [chart for chart in printed if not chart["marks"]] == []
    page.close()


def test_hover_gives_the_step_under_the_pointer_and_a_picture_its_title(browser, harbour, tmp_path):
    def told(name, share):
        chart = page.locator(f"[data-name={name}] .chart")
        chart.evaluate("c => c.scrollIntoView({block: 'center'})")
        box = chart.locator(".nsewdrag").first.bounding_box()
        page.mouse.move(box["x"] + share * box["width"], box["y"] + 50)
        return chart.locator(".readout, .hoverlayer").all_text_contents()

    with opened(browser, tmp_path / "plan.html", harbour.folder) as (page, _):
        stored = harbour.dispatch["[red].stored_kwh"][5] / 6
        load = f"Load: {harbour.system.bus_load_kw()[5]:.4g} kW"
        for part in (0.2, 0.8):
            text = "".join(told("dispatch", (5 + part) / 112))
            assert "Wed 2 Jan 2030, 06:00 to 12:00" in text and load in text
            level = re.search(r"State of charge at its end: ([\d.]+) %", text)
            assert float(level[1]) == pytest.approx(stored, abs=0.01)
        assert "Mean of 05:00 to 06:00" in "".join(told("mean-day", 5.9 / 24))
        told("months", 0.5)
        page.locator("[data-name=months] .hoverlayer", has_text=re.compile(r"\d MWh")).wait_for(
            state="attached", timeout=20_000
        )
        page.evaluate("() => { Plotly.downloadImage = (figure) => window.saved = figure.layout }")
        page.locator("[data-name=months] [data-title='Save as a picture']").click()
        assert page.evaluate("saved.title.text") == "By month"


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
