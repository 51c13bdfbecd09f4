"""python -m tests.examples.readmes [EXAMPLE ...] [--keep DIR] [--jobs N]"""

import argparse
import os
import sys
import tempfile
from pathlib import Path

from tests.examples.readmes.catalogue import TABLES
from tests.examples.readmes.rewriting import rewrite
from tests.examples.readmes.tables import marked, readme


def main():
    parser = argparse.ArgumentParser(description="Solve examples and rewrite their tables.")
    parser.add_argument("examples", nargs="*", help=f"by default all: {', '.join(TABLES)}")
    parser.add_argument("--keep", type=Path, help="keep results here; the same code reuses them")
    parser.add_argument("--jobs", type=int, default=os.cpu_count(), help="solves at a time")
    given = parser.parse_args()
    examples = given.examples or list(TABLES)
    for name in examples:
        if name not in TABLES:
            parser.error(f"there is no example {name}. Choose from {', '.join(TABLES)}.")
        names = [table.name for table in TABLES[name]]
        if list(marked(readme(name).read_text("utf-8"))) != names:
            parser.error(f"{readme(name)} needs markers for these, in order: {', '.join(names)}.")
    with tempfile.TemporaryDirectory() as scratch:
        return bool(rewrite(examples, (given.keep or Path(scratch)).resolve(), given.jobs))


if __name__ == "__main__":
    sys.exit(main())
