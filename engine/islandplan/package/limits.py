"""The most that a package may hold: well above real use, and refused before it costs time."""

MAX_DESCRIPTOR_BYTES = 2 * 2**20
MAX_TABLE_BYTES = 10 * 2**20
MAX_SERIES_BYTES = 2 * 2**30
MAX_STEPS = 6_000_000  # ten years at one minute, or a century at ten
MAX_SERIES_VALUES = 250_000_000  # steps times columns: 2 GB
MAX_COMPONENTS = 5_000  # rows of all tables, with each engine of a `unit_kw` row counted
MAX_EXTENDS_DEPTH = 20
MAX_MAGNITUDE = 1e15  # of any number; solvers take much more than this for infinity
SHORTEST_STEP_S = 60
LONGEST_STEP_S = 24 * 3600
MAX_NAME_LENGTH = 500
