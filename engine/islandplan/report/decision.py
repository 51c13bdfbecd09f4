"""The first page of a plan's report, for a reader who will never run the program."""

from __future__ import annotations

import re
from collections.abc import Iterator
from itertools import takewhile

import pandas as pd

from islandplan.report import venture
from islandplan.report.names import Names
from islandplan.report.page import Block, Table, Text
from islandplan.report.style import LOOKS, look, money, unit_for
from islandplan.report.tiles import tiles
from islandplan.results.table_files import unit_of
from islandplan.results.versions import Results
from islandplan.study import wording
from islandplan.study.caveats import Caveat, caveats_of
from islandplan.study.formats import number, percent, size_word
from islandplan.study.returns import base_builds, base_outlay, returns_of
from islandplan.study.stages import LEAST_SIZE, has_life_years, is_staged, stages_of
from islandplan.study.wording import gap_text, listed

FOR_THE_ANALYST = "For the analyst"
_OF_THE_PROGRAM = re.compile(r"--|[_`=]|\b(islandplan|[Ss]olve|rows?|setting|gaps?|penalties)\b")


def blocks(results: Results) -> Iterator[Block]:
    lead = (venture.lead(results), what_to_build(results), _retirements(results))
    yield Text(" ".join(filter(None, (*lead, _cost(results), _saving(results)))), "lead")
    yield from (Text(warning, "alarm") for warning in warnings(results))
    yield tiles(results)
    yield from venture.bills(results)
    yield _sizes(results)
    caveats = caveats_of(results)
    notes = [proof(results), *(_plainly(caveat) for caveat in caveats if not caveat.alarm)]
    if (allowed := results.settings["max_shortage_share"]) is not None:
        found, allowed = percent(results.summary["shortage_share"]), percent(allowed)
        notes.insert(
            0,
            f"Load not served and missing reserve are {found} of the load; {allowed} is allowed.",
        )
    if has_life_years(results):
        notes.append(
            "The years differ. Money a year is levelised: it is the same present value in equal "
            "payments, so early years count for more. Energy, fuel and CO2 are plain means."
        )
    if any(_plainly(caveat) != str(caveat) for caveat in caveats):
        notes.append(f"The section “{FOR_THE_ANALYST}” has more on what these figures rest on.")
    yield from (Text(note, "note") for note in notes if note)


def for_the_analyst(results: Results) -> Iterator[Block]:
    """Every caveat in full, with its remedy."""
    yield from (Text(str(caveat), "note") for caveat in caveats_of(results))
    if returns_of(results) and (built := base_builds(results)):
        yield Text(f"The base case builds {built}.", "note")
    if wording.lacks_saving(results):
        yield Text(wording.how_to_get_saving(results), "note")


def warnings(results: Results) -> list[str]:
    """What nobody may overlook."""
    alarms = (_plainly(caveat) for caveat in caveats_of(results) if caveat.alarm)
    return [*alarms, *doubts_on_files(results)]


def _plainly(caveat: Caveat) -> str:
    """Its plain wording, or else its sentences up to the first that needs the program."""
    sentences = re.split(r"(?<=\.) (?=[A-Z])", caveat.text)
    said = " ".join(takewhile(lambda sentence: not _OF_THE_PROGRAM.search(sentence), sentences))
    said = caveat.plain or said
    return (f"{caveat.alarm}: {said}" if said else f"{caveat.alarm}.") if caveat.alarm else said


def what_to_build(results: Results) -> str:
    added = results.capacities.loc[lambda sizes: sizes["added"] >= LEAST_SIZE]
    if added.empty:
        if wording.free_rows(results):
            return "This plan builds nothing."
        return "All sizes are given, so this plan only runs what exists."
    # Roofs and home batteries count towards their technology's one figure.
    added = added.replace({"quantity": {"pv_kw": "capacity_kw", "battery_kwh": "energy_kwh"}})
    order = {technology: place for place, technology in enumerate(LOOKS)}
    additions = []
    for technology, rows in sorted(added.groupby("technology"), key=lambda g: order.get(g[0], 99)):
        name = look(str(technology)).name
        name = name if name.isupper() else name.lower()
        name = {"thermal": "engines", "cable": "a cable link"}.get(name, name)
        titles = [part.title for part in results.outline.lines if part.name in set(rows["name"])]
        if len(titles) == 1 and titles[0]:  # such as an inverter
            name = titles[0][0].lower() + titles[0][1:] if titles[0][1:2].islower() else titles[0]
        first, _, others = all_sizes(results, rows, "added").partition(", ")
        if rows["quantity"].isin(("capacity_kw", "energy_kwh", "capacity_m3_per_h")).any():
            additions.append(f"{first} of {name}" + f" ({others})" * bool(others))
        elif technology == "chargers":
            additions.append(first.replace("point", "charging point"))
        else:
            additions.append(f"{name} ({all_sizes(results, rows, 'added')})")
    outlay = money(results.summary["investment"], results.settings["currency"])
    years = [str(s.year) for s in stages_of(results) if len(s.added)] if is_staged(results) else []
    when = f" in {listed(years)}" if len(years) < 2 else f" in stages ({', '.join(years)})"
    other = sum(lump.capex for lump in results.outline.lump_sums)
    outlay += f", of which {money(other, results.settings['currency'])} are other costs" * (
        other > 0
    )
    return f"Build {listed(additions, 12)}{when * bool(years)}, for {outlay}."


def _retirements(results: Results) -> str:
    stages = stages_of(results) if is_staged(results) else ()
    names = Names(results)
    retired = [
        f"{names.listed(stage.retired)} in {stage.year}" for stage in stages if stage.retired
    ]
    return f"Retire {listed(retired)}." * bool(retired)


def _cost(results: Results) -> str:
    summary = results.summary
    cost = money(summary["total_cost"], summary["currency"])
    share = percent(summary["renewable_share"], 0)
    renewable = f", with a renewable share of {share}" if share else ""
    renewable += " over its life" * bool(share and has_life_years(results))
    return f"The system costs {cost} a year in all{renewable}."


def _saving(results: Results) -> str:
    summary, names = results.summary, Names(results)
    if (cash := returns_of(results)) is None:
        return ""
    saving, that = cash.saving_per_year, "In cash, that" if cash.counts_penalties else "That"
    base, added = "building nothing", summary["finance"].get("base_added")
    if results.record["base_case"].get("package"):
        base = "the base case"
    elif builds := results.settings["base_case_builds"] if added is None else list(added):
        base = f"the base case, which builds only {names.listed(builds)}"
    if added:
        spent = money(base_outlay(results), summary["currency"])
        base += f", which invests {spent}" if base == "the base case" else f", for {spent}"
    if abs(saving) <= 1e-6 * abs(summary["total_cost"]):
        return f"{that} is the same as {base}."
    yearly = f"{money(abs(saving), summary['currency'])} a year {'less' if saving > 0 else 'more'}"
    return f"{that} is {yearly} than {base}."


def _sizes(results: Results) -> Table:
    """A row for each choice, and then one for each technology whose sizes are given."""
    free, sizes = wording.free_rows(results), results.capacities
    is_free = sizes["name"].isin(free)
    ever = sizes["existing"] + sizes["added"]
    stands = ever.groupby(sizes["name"]).transform("max") >= LEAST_SIZE
    groups = sorted(
        sizes[is_free & stands].groupby("name"), key=lambda g: -g[1]["investment"].sum()
    )
    groups += list(sizes[~is_free & (ever >= LEAST_SIZE)].groupby("technology"))
    rows, colours, names = [], [], Names(results)
    for _, group in groups:
        first, outlay = group.iloc[0], group["investment"].sum()
        row = [names.listed(group["name"].unique(), 4), all_sizes(results, group, "existing")]
        if first["name"] in free:
            row += [
                all_sizes(results, group, "added") or "nothing",
                number(outlay) if outlay >= 0.5 else "",
            ]
        elif free:
            row += ["", ""]
        rows.append(row)
        colours.append(look(first["technology"]).colour)
    if not free:
        return Table("What exists", ["Name", "Size"], rows, 2, colours)
    for lump in (lump for lump in results.outline.lump_sums if lump.capex):
        rows.append([names[lump.row], "", "", number(lump.capex)])
        colours.append(look("other_costs").colour)
    if has_total := sum(bool(row[3]) for row in rows) > 1:
        rows.append(["In all", "", "", number(results.summary["investment"])])
    header = ["Name", "Exists", "To build", f"Investment ({results.settings['currency']})"]
    unbuilt = names.listed(sizes[is_free & ~stands]["name"].unique(), 30)
    caption = f"Considered, and not built: {unbuilt}." * bool(unbuilt)
    if not any(row[1] for row in rows):
        header, *rows = ([row[0], *row[2:]] for row in (header, *rows))
    swatches = [*colours, None]
    return Table("What to build", header, rows, len(header) - 1, swatches, caption, has_total)


def all_sizes(results: Results, rows: pd.DataFrame, column: str) -> str:
    """Each in the multiple that suits all of the plan's sizes in that unit."""
    summed = rows.groupby("quantity")[column].sum()
    summed = summed[sorted(summed.index, key=lambda quantity: bool(size_word(quantity)))]
    sizes, texts = results.capacities, []
    units = sizes["quantity"].map(lambda quantity: unit_of(quantity, ""))
    for quantity, size in summed.items():
        if size >= LEAST_SIZE and (quantity != "built" or len(summed) == 1):
            base = unit_of(quantity, "")
            unit = unit_for(base, sizes.loc[units == base, ["existing", "added"]])
            word = "point" if (quantity, round(size)) == ("points", 1) else size_word(quantity)
            texts.append(f"{unit.text(size)} {word}".strip())
    return ", ".join(texts)


def doubts_on_files(results: Results) -> Iterator[str]:
    """A report outlives the warnings of the command that wrote it."""
    if not results.is_intact():
        yield "The files of these results were changed after the audit. Do not rely on them."
    if results.stale:
        yield "Out of date: the scenario's inputs have changed since this plan was made."


def proof(results: Results) -> str:
    summary = results.summary
    gap, objective = summary["gap"], summary.get("objective", "cost")
    held = wording.held_fixed(results)
    aim = {
        "cost": "cost",
        "co2": "CO2 within the cost limit",
        "self_sufficiency": "self-sufficiency with a net present value of 0 or more",
    }[objective]
    if summary["status"] == "simulated":
        rule = str(results.record["method"]).replace("-", " ")
        text = (
            f"The plant was simulated step by step under a controller ({rule}). This is no proved "
            "optimum: the same plant might be run for less."
        )
    elif gap is None:
        text = "It is not proved that this plan is the best, so a better one may exist."
    elif summary["status"] == "optimal":
        text = f"With these inputs, it is proved that no plan{held} does better on {aim}."
    else:
        text = (
            f"With these inputs, it is proved that no plan{held} does more than "
            f"{gap_text(gap)} better on {aim}."
            + " Other sizes may do nearly as well."
            * ("sizes" not in held)
        )
    return f"{text} The program has audited every step against every rule."
