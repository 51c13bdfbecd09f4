"""The lender's sheets, recalculated by LibreOffice, give our figures."""

import shutil
import subprocess

import openpyxl
import pytest

from islandplan import solve
from tests.model.test_business import FINANCED, LOADS, staged_venture, venture
from tests.villages import DIESEL, HOSTILE_NAMES, PV, command, village

FORMS = ["Overview", "Bill of quantities", "Cash flow"]
TAXED = FINANCED | {"tax_rate": 0.3, "inflation": 0.04}
BUSINESS = {
    "project_npv": "npv",
    "project_irr": "irr",
    "break_even_tariff": "break_even_tariff_per_kwh",
    **{key: key for key in ("equity_npv", "equity_irr", "min_dscr", "revenue_per_year")},
    **{key: key for key in ("grant_needed", "grant_per_connection", "net_present_cost")},
}
# The same change, to the workbook's cells and to the package.
CHANGES = {
    "tariff_homes": ("loads.homes.tariff_per_kwh", 0.28),
    "monthly_fee_shops": ("loads.shops.fee_per_month", 9),
    "connection_fee_homes": ("loads.homes.connection_fee", 10),
    **{name: (name, 0.2) for name in ("discount_rate", "grant_share", "tax_rate")},
    "loan_share": ("loan_share", 0.7),
    "loan_rate": ("loan_rate", 0.11),
    "loan_years": ("loan_years", 12),
}


def named(book, name):
    ((sheet, place),) = book.defined_names[name].destinations
    return book[sheet][place.replace("$", "")]


def figures(book, keys):
    found = {key: named(book, name).value for name, key in keys.items()}
    return {key: value for key, value in found.items() if value != "none"}


def given(ours, keys):
    return {key: ours[key] for key in keys.values() if ours[key] is not None}


@pytest.fixture(scope="module")
def books(tmp_path_factory):
    """By case: the results, the workbook as written, and as recalculated."""
    if (office := shutil.which("soffice")) is None:
        pytest.skip("LibreOffice is not installed; on Debian: apt-get install libreoffice-calc")
    root = tmp_path_factory.mktemp("lender")
    series = {"load_kw": [100, 100, 100, 200], "price": [0.1, 0.1, 0.1, 0.5]}
    odd = [LOADS[0] | {"name": name, "connections": 5} for name in HOSTILE_NAMES]
    odd[0] |= {"tariff_per_kwh": "price", "title": "=SUM(A1)"}
    engine = PV | {"name": "other", "max_capacity_kw": 20, "lifetime_years": 7}
    saving = {"tables": {"generators": [DIESEL, PV, engine]}, "base_case_builds": "other"}
    solved = {
        "plain": solve(venture(root / "plain")),
        "staged": solve(staged_venture(root / "staged", **TAXED), method="milp"),
        "odd": solve(
            venture(root / "odd", {"loads": odd}, series=series, **TAXED | {"loan_rate": 0})
        ),
        "saving": solve(village(root / "saving", project_years=12, **saving, **TAXED)),
        "changed": solve(root / "plain", set=dict(CHANGES.values())),
    }
    (root / "in").mkdir()
    for name, results in solved.items():
        source = solved["plain"] if name == "changed" else results
        command("report", source.folder, "--out", root / f"{name}.xlsx")
        book = openpyxl.load_workbook(root / f"{name}.xlsx")  # which drops the stored values
        for cell, (_, value) in CHANGES.items() if name == "changed" else ():
            named(book, cell).value = value
        book.save(root / "in" / f"{name}.xlsx")
    words = [office, f"-env:UserInstallation={(root / 'profile').as_uri()}", "--headless"]
    words += ["--convert-to", "xlsx", "--outdir", root / "out", *(root / "in").iterdir()]
    subprocess.run(words, check=True, capture_output=True)
    return {
        name: (
            results,
            *(
                openpyxl.load_workbook(f / f"{name}.xlsx", data_only=True)
                for f in (root, root / "out")
            ),
        )
        for name, results in solved.items()
    }


@pytest.mark.parametrize("case", ["plain", "staged", "odd", "saving"])
def test_every_formula_gives_the_value_that_is_stored_with_it(books, case):
    _, written, recalculated = books[case]
    assert written.sheetnames[:3] == FORMS and {"summary", "cash_flow"} < set(written.sheetnames)
    for cell in (cell for title in FORMS for row in written[title] for cell in row):
        found = recalculated[cell.parent.title][cell.coordinate].value
        within = 0.3 if cell.number_format.startswith("#,##0;") else 1e-4  # tables hold cents
        assert (found or 0) == pytest.approx(cell.value or 0, abs=within), cell


@pytest.mark.parametrize("case", ["plain", "staged", "odd", "changed"])
def test_the_recalculated_figures_are_the_ventures(books, case):
    results, _, book = books[case]
    ours = given(results.summary["business"], BUSINESS)
    assert figures(book, BUSINESS) == pytest.approx(ours, rel=1e-4)


def test_without_tariffs_they_are_the_returns_against_the_base_case(books):
    results, _, book = books["saving"]
    keys = {name: f"cash_{key}" for name, key in BUSINESS.items() if name in book.defined_names}
    assert len(keys) == 5 and results.summary["finance"]["base_investment"] > 0
    ours = given(results.summary["finance"], keys)
    assert figures(book, keys) == pytest.approx(ours, rel=1e-4)


def test_the_bill_adds_up_to_the_investment_and_users_text_stays_text(books):
    for results, _, book in books.values():
        *_, last = book["Bill of quantities"].values
        assert last[6] == pytest.approx(results.summary["investment"])
    labels = [cell.value for cell in books["odd"][2]["Cash flow"]["A"]]
    assert {"=SUM(A1)", "=1+1", "[red]"} < set(labels)
    assert len(books["odd"][1]["Overview"]._charts) == 1
