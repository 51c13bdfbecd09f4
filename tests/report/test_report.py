"""What a report says, and the figures behind its charts."""

import base64
import json
import re
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from islandplan import solve
from islandplan.report import figures, places
from islandplan.report.page import Chart, Table, Text, Tiles, html
from islandplan.report.plan import page as plan_page
from islandplan.report.timeline import Timeline
from islandplan.report.writing import page_of
from tests.model.test_business import FINANCED, LOADS, staged_venture, venture
from tests.villages import DIESEL, PV, command, edit, village

PRICE = "fuels.oil.price_per_unit"


class Read:
    def __init__(self, *targets):
        self.page, self.warnings = page_of(targets)
        blocks = [block for section in self.page.sections for block in section.blocks]
        self.lead = blocks[0].text
        self.alarms = [b.text for b in blocks if isinstance(b, Text) and b.tone == "alarm"]
        self.charts = [block for block in blocks if isinstance(block, Chart)]

    def table(self, title):
        blocks = (block for section in self.page.sections for block in section.blocks)
        table = next(b for b in blocks if isinstance(b, Table) and b.title.startswith(title))
        return {row[0]: dict(zip(table.header, row, strict=True)) for row in table.rows}

    def traces(self, chart):
        figure = next(found.figure for found in self.charts if found.name == chart)
        return {trace.get("name"): trace for trace in figure["data"]}


def unpacked(packed):
    levels = np.frombuffer(base64.b64decode(packed["packed"]), "<u2").astype(float)
    return (packed["first"] + levels) * packed["step"]


def test_roofs_count_towards_the_pv_to_build(tmp_path):
    roofs = {"name": "homes", "pv_profile": "sun", "roof_m2": 160, "panel_kw": 0.25}
    roofs |= {"panel_m2": 1, "pv_capex_per_kw": 500, "lifetime_years": 10}
    read = Read(solve(village(tmp_path / "village", tables={"prosumers": [roofs]})).folder)
    assert read.lead.startswith("Build 100 kW of PV, for 80,000 EUR.")  # 40 kW on roofs


def test_it_leads_with_what_to_build_its_cost_and_its_saving(tmp_path):
    read = Read(solve(village(tmp_path / "village", days=2, project_years=10)).folder)
    assert read.lead == (
        "Build 100 kW of PV, for 100,000 EUR. The system costs 120,000 EUR a year in all, with a "
        "renewable share of 50 %. That is 99,500 EUR a year less than building nothing."
    )
    assert read.traces("mix")["PV"]["x"] == pytest.approx([438])  # MWh
    assert read.traces("costs")["Thermal"]["x"] == pytest.approx([109.5])  # thousands
    assert read.traces("cash-flow")["Running total"]["y"][[0, -1]] == pytest.approx([-100, 995])
    assert unpacked(read.traces("dispatch")["PV"]["y"]) == pytest.approx([0, 100, 100, 0] * 2)
    assert read.traces("mean-day")["PV"]["y"][:24] == pytest.approx([0] * 6 + [100] * 12 + [0] * 6)
    assert read.traces("running-hours")["50–70 %"]["x"] == pytest.approx([24])
    assert not read.alarms and not read.warnings


def test_the_charts_balance_and_keep_one_colour_for_a_technology(harbour):
    read = Read(harbour.folder)
    for chart, values in (("dispatch", unpacked), ("months", np.array), ("buses", np.array)):
        layers = {name: values(trace["y"]) for name, trace in read.traces(chart).items()}
        load = layers.pop("Load")
        flows = (v for name, v in layers.items() if name not in ("Curtailed", "State of charge"))
        assert sum(flows) == pytest.approx(load, abs=0.02), chart
    traces = [t for chart in read.charts for t in chart.figure["data"] if t.get("name") == "PV"]
    assert len(traces) > 5
    assert len({(trace.get("marker") or trace["line"])["color"] for trace in traces}) == 1


def test_a_plant_stands_at_its_weather_site_or_else_at_its_bus(harbour, monkeypatch):
    def place():
        (chart,) = places.blocks(Timeline(harbour))
        rings = next(trace for trace in chart.figure["data"] if trace["name"] == "PV")
        return (*rings["x"], *rings["y"])

    assert place() == (-5.0, 48.5)
    monkeypatch.setitem(harbour.record, "places", {"=1+1": [48.45, -5.2]})
    assert place() == (-5.2, 48.45)


def test_what_a_reader_must_not_miss(tmp_path):
    folder = village(
        tmp_path / "village", tables={"generators": [DIESEL | {"capacity_kw": 50}, PV]}
    )
    results = solve(folder)
    edit(folder / "generators.csv", "1000", "2000")
    edit(results.folder / "costs.csv", "10000", "5")
    read = Read(folder)
    short, changed, stale = read.alarms
    assert "changed after the audit" in changed and "Out of date" in stale
    assert "219,000 kWh a year (25 % of demand)" in short
    assert "stale" in read.warnings[0] and "project_years" in read.warnings[-1]


def test_a_venture_leads_with_its_grant_tariff_and_bills(tmp_path):
    loads = [LOADS[0] | {"title": "Households"}, LOADS[1]]
    read = Read(solve(venture(tmp_path / "v", {"loads": loads}, **FINANCED)).folder)
    assert read.lead.startswith(
        "At the proposed tariffs, the project earns 13.8 % a year before tax, and needs a grant of "
        "5,080 EUR to earn 15 %: 46.2 EUR for each connection. With no grant, one tariff of 0.29 "
    )
    assert read.table("What customers pay")["Households"]["Bill (EUR a month)"] == "56.75"
    assert "base case" not in html(read.page).partition("Assumptions</h2>")[0]


def test_the_first_page_needs_no_knowledge_of_the_program(tmp_path):
    plants = [DIESEL | {"name": "old_engine", "capacity_kw": 50}, PV | {"title": "Solar field"}]
    folder = village(tmp_path / "v", tables={"generators": plants})
    read = Read(solve(folder, set=["project_years=10"]).folder)
    first, *_, last = (str(section.blocks) for section in read.page.sections)
    assert not re.search(r"--|`|[a-z]_[a-z]", re.sub(r"\w+=", "", first + read.page.subtitle))
    assert "The base case cannot meet its load" in first and "base_case_builds" in last
    assert set(read.table("Cost by")) == {"old engine", "Solar field", "Load not served", "In all"}


def test_the_cash_flow_has_calendar_years_and_what_the_base_case_spends(tmp_path):
    plants = [DIESEL, PV, PV | {"name": "roof", "max_capacity_kw": 20, "capex_per_kw": 500}]
    life = {"project_years": 10, "base_case_builds": "roof", "grant_share": 0.5}
    read = Read(solve(village(tmp_path / "v", tables={"generators": plants}, **life)).folder)
    start = read.table("The owner's")["Start"]
    assert (start["Investment"], start["Base case would have spent"]) == ("-90,000", "10,000")

    results = solve(staged_venture(tmp_path / "staged", **FINANCED), method="milp")
    read, business = Read(results.folder), results.summary["business"]
    assert read.table("The owner's")["2032"]["Investment"] == (
        f"{-results.summary['stages'][1]['investment']:,.0f}"
    )
    line = read.traces("venture")["Running total, discounted"]
    assert line["y"][-1] == pytest.approx(business["npv"] / 1000)
    (tiles,) = (block.tiles for block in read.page.sections[0].blocks if isinstance(block, Tiles))
    remarks = {name: remark for name, _, remark in tiles}
    assert "levelised" in remarks["Total cost"] and "plain mean" in remarks["Fuel: oil"]


def test_the_authors_text_and_logo(tmp_path, harbour):
    out, text, logo = tmp_path / "plan.html", tmp_path / "letter.txt", tmp_path / "logo.svg"
    text.write_text("# Our offer\n\nDear <b>council</b>,\nwe propose:\n- a plant\n")
    logo.write_text('<?xml version="1.0"?>\n<svg xmlns="http://www.w3.org/2000/svg"/>')
    for flags, words in (
        (("--logo", text), "no PNG, JPEG or SVG"),
        (("--text", tmp_path / "absent"), "no such file"),
        (("--text", harbour.folder / "dispatch.parquet"), "not plain text"),
    ):
        both = "--out", tmp_path / "plan.xlsx", "--out", out
        assert words in command("report", harbour.folder, *both, *flags, code=1).stderr
    assert not list(tmp_path.glob("plan.*"))
    command("report", harbour.folder, "--out", out, "--text", text, "--logo", logo)
    page = out.read_text("utf-8")
    assert page.index("<h2>Our offer</h2>") < page.index("<h2>Decision</h2>")
    assert "Dear &lt;b&gt;council&lt;/b&gt;, we propose:</p>" in page and '"item">a plant' in page
    assert 'src="data:image/svg+xml;base64,' in page


def test_scenarios_are_compared_but_not_across_currencies(tmp_path):
    cheap, dear = (village(tmp_path / name) for name in ("cheap", "dear"))
    foreign = village(tmp_path / "foreign", currency="USD")
    edit(dear / "generators.csv", "1000", "3000")
    for folder in (cheap, dear, foreign):
        solve(folder)
    read = Read(dear, cheap)
    assert "that of cheap v1, at 120,000 EUR a year: 20,000 EUR less than dear v1" in read.lead
    assert read.traces("costs")["PV"]["x"] == pytest.approx([30, 10])
    mixed = Read(dear, foreign)
    assert "different currencies" in mixed.lead
    assert [chart.name for chart in mixed.charts].count("costs") == 2


def sweep_read(tmp_path, *arguments, code=0):
    command(
        "sweep", village(tmp_path / "village"), *arguments, "--out", tmp_path / "out", code=code
    )
    return Read(tmp_path / "out")


def test_the_tornado(tmp_path, pool):
    vary = "--vary", "generators.pv.capex_per_kw*=0.5,2", "--vary", f"{PRICE}=1.5,0.8"
    read = sweep_read(tmp_path, *vary, "--one-at-a-time")
    assert "oil price per unit moves it most" in read.lead
    bars = read.traces("tornado")
    assert bars["Lowest value tried"]["x"] == pytest.approx([-21.9, -5])
    assert bars["Highest value tried"]["x"] == pytest.approx([54.75, 10])


def test_the_frontier_leaves_out_a_point_without_a_plan(tmp_path, pool):
    held = "--set", f"{PRICE}=0.05", "--set", "unserved_cost_per_kwh=null"
    read = sweep_read(tmp_path, *held, "--vary", "min_renewable_share=0.5,0,0.9", code=3)
    (curve,) = read.traces("frontier").values()
    assert (*curve["x"], *curve["y"]) == pytest.approx((0, 50, 10.95, 15.475))
    assert "1 of the 3 points failed" in read.alarms[0]


def test_the_map_of_what_gets_built(tmp_path, pool):
    vary = "--vary", "generators.pv.max_capacity_kw=80,40", "--vary", f"{PRICE}=0.05,1,2"
    (cells,) = sweep_read(tmp_path, *vary).traces("built-map").values()
    assert cells["z"].round(3).tolist() == [[0, 40, 40], [0, 80, 80]]


def test_only_a_report_is_replaced(tmp_path, harbour):
    out = tmp_path / "page.html"
    out.write_text("<p>mine</p>")
    assert "not replaced" in command("report", harbour.folder, "--out", out, code=2).stderr
    assert out.read_text() == "<p>mine</p>"
    out.unlink()
    command("report", harbour.folder, "--out", tmp_path / "page.csv", code=2)
    assert (
        "no results yet" in command("report", village(tmp_path / "v"), "--out", out, code=1).stderr
    )
    assert not list(tmp_path.glob("page.*"))
    command("report", harbour.folder, "--out", out)
    first = out.read_text()
    command("report", harbour.folder, "--out", out)
    assert out.read_text() == first and str(harbour.folder.parents[2]) not in first


def test_packed_values_keep_zero_and_four_figures():
    values = np.array([0, -1234.567, 0.04, 4000])
    back = unpacked(json.loads(json.dumps(figures.packed(values))))
    assert back[0] == 0 and back == pytest.approx(values, abs=np.ptp(values) / 50_000)


@pytest.mark.parametrize(
    ("years", "step", "most_mb"), [(1, "1h", 8), (1, "1min", 8), (21, "1h", 15)]
)
def test_the_size_of_the_file(harbour, monkeypatch, years, step, most_mb):
    """The plan is repeated over the horizon: a value takes the same room whatever it is."""
    length = pd.Timedelta(step)
    steps = (pd.Timestamp(2030 + years, 1, 1) - pd.Timestamp(2030, 1, 1)) // length
    system, plan, dispatch = harbour.system, harbour.plan, harbour.dispatch

    def longer(columns):
        return {name: np.resize(columns[name], steps) for name in columns if name != "time"}

    horizon = replace(system.horizon, step=length, steps=steps)
    monkeypatch.setattr(
        harbour, "system", replace(system, horizon=horizon, series=longer(system.series))
    )
    monkeypatch.setattr(harbour, "plan", replace(plan, dispatch=longer(plan.dispatch)))
    monkeypatch.setitem(harbour._tables, "dispatch", pd.DataFrame(longer(dispatch)))
    text = html(plan_page(harbour))
    assert len(text.encode()) < most_mb * 1e6
    assert ('data-name="years"' in text) == (years > 1)


def test_a_figure_reads_the_same_in_the_summary_compare_and_the_report(tmp_path):
    tables = {"generators": [DIESEL, PV | {"capex_per_kw": 1777}]}
    folder = village(tmp_path / "v", tables=tables, project_years=10, discount_rate=0.07)
    results = solve(folder)
    descriptor = json.loads((results.folder / "datapackage.json").read_bytes())
    descriptor["islandplan"]["summary"] |= {"gap": 0.018203, "status": "within_gap"}
    (results.folder / "datapackage.json").write_text(json.dumps(descriptor))
    finance = results.summary["finance"]
    shown = (
        "1.83 %",  # a promise is rounded up
        f"{results.summary['total_cost']:,.0f}",
        f"{results.summary['cost_per_kwh']:.3f}",
        f"{100 * finance['irr']:.1f} %",
        f"{finance['payback_years']:.1f}",
    )
    page = html(page_of([results.folder])[0]).partition("</main>")[0]
    summary, compared = command("solve", folder), command("compare", results.folder, folder)
    for text in (summary.stdout, compared.stdout, page):
        assert [
            each for each in shown if not re.search(rf"[ >]{re.escape(each)}(?!\d)", text)
        ] == []


def test_names_on_the_map_run_towards_its_middle(harbour):
    buses = Read(harbour.folder).traces("map")["Buses"]
    sides = dict(zip(buses["x"], buses["textposition"], strict=True))
    assert sides == {-5.1: "top right", -5.0: "top left"}
