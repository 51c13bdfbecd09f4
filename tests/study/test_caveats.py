"""Returns are read in cash, and a figure's caveats go with it to every place that shows it."""

import html
from dataclasses import replace

import openpyxl
import pytest

import islandplan
from islandplan.analysis.costs import ledger
from islandplan.analysis.operation import Operation
from islandplan.optimise import optimise as optimiser
from islandplan.study.caveats import caveats_across
from islandplan.study.formats import percent
from tests.planner import run
from tests.study.sweep.conftest import pool  # noqa: F401
from tests.villages import COST, DIESEL, PV, solved, village

# With half the engine that it needs, the base case burns as much as the plan does by night, and
# again by day. So 100 kW of PV, for 100,000, save 54,750 a year in cash, and 2.19 M of penalties.
SHORT = {"tables": {"generators": [DIESEL | {"capacity_kw": 50}, PV]}, "project_years": 10}
CASH_NPV, NPV = "447,500", "22,347,500"


def shown(place, package, tmp_path):
    if place in ("solve", "history", "compare"):
        return run(place, package)
    target = package
    if "sweep" in place:
        said = run("sweep", package, "--vary", "discount_rate=0,0.01", "--out", tmp_path / "sweep")
        if place == "sweep":
            return said
        target = tmp_path / "sweep"
    out = tmp_path / f"report.{place[-4:]}"
    run("report", *[target] * (1 + ("two" in place)), "--out", out)
    if out.suffix == ".html":
        return html.unescape(out.read_text(encoding="utf-8").partition("</main>")[0])
    return " ".join(str(row[2]) for row in openpyxl.load_workbook(out)["about"].values)


@pytest.mark.parametrize(
    "place", ["solve", "history", "compare", "sweep", "html", "two html", "sweep html", "xlsx"]
)
def test_cash_leads_and_the_caveats_follow(tmp_path, pool, place):  # noqa: F811
    package = village(tmp_path / "village", **SHORT)
    assert solved(package)["finance"]["cash_npv"] == pytest.approx(447_500)
    text = shown(place, package, tmp_path)
    assert "load not met" in text.lower() and "219,000 kWh a year" in text
    assert "The base case cannot meet its load" in text and f"make the NPV {NPV} EUR" in text
    if place not in ("two html", "sweep html"):  # which show no returns
        assert 0 < text.index("<strong>0.44" if place == "html" else CASH_NPV) < text.index(NPV)


def test_caveats_of_one_kind_are_joined_and_name_their_plans(tmp_path):
    package = village(tmp_path / "village")
    key = "generators.diesel.capacity_kw"
    named = {f"{kw} kW": islandplan.solve(package, set={key: kw}) for kw in (50, 60, 70, 80, 200)}
    short, scaled, _, unpaid = map(str, caveats_across(named))
    assert short.startswith("Load not met in 50 kW: 219,000 kWh")
    assert short.endswith("Likewise in 60 kW, 70 kW and 80 kW.")
    assert scaled.startswith("Only 24 hours") and unpaid.startswith(f"{key} is what exists")


def test_a_base_case_is_never_dearer_than_building_nothing(tmp_path, monkeypatch):
    offer = PV | {"name": "offer", "capex_per_kw": 20_000}
    tables = {"generators": [DIESEL, PV, offer]}
    package = village(tmp_path / "v", tables=tables, project_years=10, base_case_builds=["offer"])
    exact = optimiser.optimise

    def poor(system, options, **more):
        """It stops at a base case that builds what does not pay."""
        if [size.row for size in system.sizes if size.can_grow] != ["offer"]:
            return exact(system, options, **more)
        cheap = tuple(replace(row, capex_per_kw=1) for row in system.generators)
        plan = exact(replace(system, generators=cheap), options, **more)
        cost = ledger(Operation(system, plan)).total
        return replace(plan, total_cost=cost, lower_bound=200_000, status="above_gap")

    monkeypatch.setattr(optimiser, "optimise", poor)
    finance = solved(package)["finance"]
    assert (finance["base_total_cost"], finance["base_added"]) == (pytest.approx(219_000), {})
    assert finance["least_npv"] == pytest.approx(10 * (200_000 - COST))
    assert "allow an NPV from 805,000 to 995,000 EUR" in run("solve", package)


def test_what_the_base_case_builds_is_shown(tmp_path):
    tables = {"generators": [DIESEL, PV, PV | {"name": "roof", "max_capacity_kw": 20}]}
    package = village(tmp_path / "v", tables=tables, project_years=10, base_case_builds=["roof"])
    for place in ("solve", "html"):
        assert "base case builds 20 kW of roof for 20,000 EUR" in shown(place, package, tmp_path)


def test_a_proof_says_what_it_held_fixed(tmp_path):
    package = village(tmp_path / "village")
    solved(package)
    solved(package, "--set", "generators.pv.max_capacity_kw=10", "--out", tmp_path / "small")
    said = run("solve", package, "--sizes-from", tmp_path / "small")
    assert "proved that no plan at these sizes costs less" in said
    assert "no plan at these sizes does better" in shown("html", package, tmp_path)
    for words in (["compare"], ["query", "select * from summary"], ["stress", "--lose", "pv"]):
        assert "but was solved with --sizes-from" in run(words[0], package, *words[1:])
    assert "no plan in steps of 12 h costs less" in run("solve", package, "--step", "12h")


def test_a_share_is_not_rounded_up_to_all():
    shares = [percent(0.998, 0), percent(0.9998), percent(1 - 1e-9, 0)]
    assert shares == ["99.8 %", "99.98 %", "100 %"]


def test_a_few_samples_give_no_range_of_ninety_per_cent(tmp_path, pool):  # noqa: F811
    vary = "fuels.oil.price_per_unit=uniform(1,2)"
    said = run("sweep", village(tmp_path / "village"), "--vary", vary, "--samples", 3)
    assert "90 % of the samples" not in said and "needs --samples 20 or more" in said


def test_a_synthetic_series_is_named_with_what_reads_it(tmp_path):
    series = {"load_kw": [100] * 4, "sun": [0, 1, 1, 0], "spare": [1] * 4}
    package = village(tmp_path / "village", series=series)
    drawn = '"provenance": {"sun": {"synthetic": true}, "spare": {"synthetic": true}}, "path": "t'
    descriptor = package / "datapackage.json"
    descriptor.write_text(descriptor.read_text().replace('"path": "t', drawn))
    said = run("solve", package, "--set", "generators.pv.capex_per_kw=1e6")
    assert "synthetic, not measured: sun, read by pv (not built) Build" in said
