"""Pickle a package's system, exactly as `solve` would see it, for the peer to read.

Where the peer could not be given the same problem, print what is not translated instead.
"""

import argparse
import pickle
from pathlib import Path

from islandplan.api.job import prepare
from islandplan.api.request import Request
from islandplan.system.reshape import over_project_life
from tests.benchmarks.peer.scope import untranslated

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("package", type=Path)
parser.add_argument("file", type=Path)
parser.add_argument("--set", action="append", default=[])
parser.add_argument("--from", dest="start")
parser.add_argument("--to", dest="end")
parser.add_argument("--step")
given = parser.parse_args()
job = prepare(given.package, given.set, Request(start=given.start, end=given.end, step=given.step))
system = over_project_life(job.system)
if left_out := untranslated(system):
    print("; ".join(left_out))
else:
    given.file.write_bytes(pickle.dumps(system))
