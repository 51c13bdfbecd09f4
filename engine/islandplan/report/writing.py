"""From the folders named on the command line to the report's file."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path

from islandplan.files.whole_file import write_whole
from islandplan.report import plan, scenarios
from islandplan.report.letterhead import with_letterhead
from islandplan.report.page import Page, html, is_report
from islandplan.report.sweep.sections import page as sweep_page
from islandplan.results.stress_tests import StressTest, is_stress_test, plan_hash
from islandplan.results.sweeps import is_sweep, open_sweep
from islandplan.results.versions import Results, versions
from islandplan.study.compare.comparison import compare
from islandplan.study.wording import how_to_get_saving, lacks_saving
from islandplan.system.advice import as_command
from islandplan.system.errors import InvalidInput, WrongUsage


def write_reports(
    targets: Sequence[Path],
    outs: Sequence[Path],
    *,
    text: Path | None = None,
    logo: Path | None = None,
) -> list[str]:
    """Returns the warnings. Whatever can be refused is refused before any file is written."""
    books = [out for out in outs if out.suffix.lower() == ".xlsx"]
    pages, warnings = [out for out in outs if out not in books], list[str]()
    if (text or logo) and not pages:
        raise WrongUsage("--text and --logo are for the report. Add --out report.html.")
    for out in pages:
        _check_out(out)
    if pages:
        page, warnings = page_of(targets, pages[0])
        content = html(with_letterhead(page, text, logo)).encode(errors="backslashreplace")
    for out in books:
        from islandplan.report.workbook import write_results

        warnings += write_results(compare(*targets), targets[0], out)
    for out in pages:
        write_whole(out, content)
    return list(dict.fromkeys(warnings))


def page_of(targets: Sequence[Path], out: Path = Path("report.html")) -> tuple[Page, list[str]]:
    if len(targets) == 1 and is_sweep(targets[0]):
        swept = open_sweep(targets[0])
        if not swept.solved():
            raise InvalidInput(f"The sweep {targets[0]} has no solved point. Run it again.")
        return sweep_page(swept), list(swept.warnings)
    tests = [StressTest(target) for target in targets if is_stress_test(target)]
    comparison = compare(*([t for t in targets if not is_stress_test(t)] or targets))
    warnings, (first, *others) = list(comparison.warnings), comparison.results.values()
    for test in (test for test in tests if others or test.record["plan"] != plan_hash(first)):
        raise InvalidInput(
            f"{test.folder} is a stress test. Give it with the plan that it tried, and no other."
        )
    if others:
        return scenarios.page(comparison), warnings
    if lacks_saving(first):
        warnings.append(f"The report gives no returns. {_way_to_returns(first, out)}")
    return plan.page(first, tests), warnings


def _way_to_returns(results: Results, out: Path) -> str:
    """A version that was solved with --set does not stand for its package, and must be named."""
    with_life = [
        other
        for other in (versions(results.package)[0] if results.version else ())
        if "finance" in other.summary
        and not other.stale
        and [o for o in other.record["overrides"] if not o.startswith("project_years=")]
        == results.record["overrides"]
    ]
    if with_life:
        folder = results.folder.parent / with_life[-1].folder.name
        command = as_command("report", folder, "--out", out)
        return f"{with_life[-1].label} has them. Run: {command}"
    return f"{how_to_get_saving(results)} Solve so, and give report the folder of those results."


def _check_out(out: Path) -> None:
    if out.is_dir() or out.suffix.lower() not in (".html", ".htm"):
        raise WrongUsage(f"--out {out} must be a file whose name ends in .html or .xlsx.")
    if out.exists() and not (out.is_file() and (is_report(out) or not out.stat().st_size)):
        raise WrongUsage(
            f"--out {out} exists and is not a report by islandplan, so it is not replaced. "
            "Remove it, or give another name."
        )
