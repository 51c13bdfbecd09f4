"""The same survey in RAMP, on one core, with its defaults for all that the survey does not say."""

import json
import sys
import time
from importlib.metadata import version
from pathlib import Path

import numpy as np
from ramp import UseCase, User

users = []
for place, row in enumerate(json.loads(Path(sys.argv[1]).read_text())):
    user, windows = User(f"kind {place}", row.pop("users")), row.pop("windows")
    appliance = user.add_appliance(name=f"appliance {place}", num_windows=len(windows), **row)
    appliance.windows(**{f"window_{k}": window for k, window in enumerate(windows, 1)})
    users.append(user)
began = time.perf_counter()
village = UseCase(users=users, random_seed=1)
village.initialize(num_days=int(sys.argv[2]))
load_w = village.generate_daily_load_profiles(flat=True)
seconds = time.perf_counter() - began
np.savez(sys.argv[3], load_kw=load_w / 1000, seconds=seconds, version=version("rampdemand"))
