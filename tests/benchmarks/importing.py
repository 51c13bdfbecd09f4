"""Times the import of a synthetic year of one-minute rows in four columns, with a long gap."""

import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd

COLUMNS = ["Load kW", "Wind kW", "Diesel kW", "PV kW"]


def main():
    command = [sys.executable, "-m", "islandplan_cli"]
    times = pd.date_range("2031", periods=525_600, freq="min", name="time")
    values = np.random.default_rng(1).uniform(300, 350, (len(times), len(COLUMNS))).round(1)
    with tempfile.TemporaryDirectory() as folder:
        island, log = Path(folder, "island"), Path(folder, "log.csv")
        pd.DataFrame(values, times, COLUMNS).drop(times[50_000:56_000]).to_csv(log)
        subprocess.run([*command, "init", island], check=True, capture_output=True)
        flags = ["--fill-gaps", *(f"--column={name}" for name in COLUMNS)]
        started = time.perf_counter()
        subprocess.run([*command, "import", island, log, *flags], check=True, capture_output=True)
        print(f"{time.perf_counter() - started:.1f} s")


if __name__ == "__main__":
    main()
