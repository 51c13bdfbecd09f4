"""The usual columns: sizes and figures of the summary, in a unit of the table's choice."""

from islandplan.study.wording import unserved_share
from tests.examples.readmes.tables import Column

PERCENT = 0.01


def size(heading, technology, unit=1.0, decimals=0, quantity=None, of="total"):
    """`unit` is in kW or kWh; of a store it is the energy, unless `quantity` says otherwise."""
    usual = ["capacity_kw", "pv_kw", "energy_kwh", "battery_kwh"]

    def figure(results):
        rows = results.capacities
        is_meant = rows["quantity"].isin([quantity] if quantity else usual)
        return rows.loc[is_meant & (rows["technology"] == technology), of].sum() / unit

    return Column(heading, figure, decimals)


def summary(heading, key, unit=1.0, decimals=0):
    """`key` is that of `solve --json`, with a dot between its levels."""

    def figure(results):
        value = results.summary
        for level in key.split("."):
            value = value and value.get(level)
        return None if value is None else value / unit

    return Column(heading, figure, decimals)


def unserved(decimals):
    return Column("not served %", lambda r: unserved_share(r.summary) / PERCENT, decimals)
