"""A JSON file of a package: its descriptor, or a schema or dialect that stands apart."""

from __future__ import annotations

import json
from pathlib import Path
from typing import Any

from islandplan.files.text_table import refusal, refuse_git_leavings
from islandplan.scenario import limits
from islandplan.scenario.cells.origins import Findings, Origin, quoted


def read_json(path: Path, label: str, findings: Findings) -> tuple[str, Any]:
    """Its text and its content. Raises InvalidInput where it has none."""

    def without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
        if len(pairs) > limits.MAX_KEYS:
            raise refusal(
                label,
                f"An object here has {len(pairs):,} keys, above the limit of {limits.MAX_KEYS:,}. "
                "Put that many values in a table.",
            )
        found: dict[str, Any] = {}
        for key, value in pairs:
            if key in found:
                message = f"{quoted(key)} is given twice. Remove one of them."
                findings.error(Origin(label, None, key), message)
            found[key] = value
        return found

    raw = path.read_bytes()
    refuse_git_leavings(raw, label)
    try:
        text = raw.decode(json.detect_encoding(raw))
        content = json.loads(text, object_pairs_hook=without_repeats)
        json.dumps(content, ensure_ascii=False).encode()  # an escape may be half a character
    except json.JSONDecodeError as fault:
        raise refusal(
            label,
            f"This is not valid JSON ({fault.msg.removesuffix(' at')}, character {fault.colno}). "
            "Look for a missing or surplus comma, quote or bracket there or just before.",
            fault.lineno,
        ) from None
    except UnicodeError:
        raise refusal(label, "This is not Unicode text. Save it as UTF-8.") from None
    except (ValueError, RecursionError):
        message = "This JSON is nested too deeply or has an endless number. Mend it."
        raise refusal(label, message) from None
    return text, content
