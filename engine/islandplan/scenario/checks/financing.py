"""Grant, loan and tax: each setting with those that it needs, and a loan within the life."""

from __future__ import annotations

from islandplan.scenario.cells.rows import Row

# Each does nothing without one of the others.
_NEEDS = {
    "loan_rate": ("loan_share",),
    "loan_years": ("loan_share",),
    "depreciation_years": ("tax_rate",),
    "inflation": ("loan_share", "tax_rate"),
}


def check(settings: Row) -> None:
    if (life_years := settings["project_years"]) is None:
        return
    if settings["loan_share"] and not settings["loan_years"]:
        message = "A loan needs loan_years. Give the years over which it is repaid."
        settings.error(("loan_share", "loan_years"), message)
    if settings["loan_years"] > life_years:
        settings.error(
            ("loan_years", "project_years"),
            f"loan_years is {settings['loan_years']}, longer than the project's life of "
            f"{life_years} years. Shorten the loan, or raise project_years.",
        )
    for name, others in _NEEDS.items():
        if settings[name] and not any(settings[other] for other in others):
            remedy = f"{' or '.join(others)}. Give that, or remove this."
            if name == "inflation":
                remedy += " All other money is real: give a discount_rate net of inflation."
            given = [other for other in others if other in settings.cells]
            settings.needs(name, (given or others)[0], remedy)
