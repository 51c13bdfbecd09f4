"""The most that a package may hold: well above real use, and refused before it costs time."""

MAX_DESCRIPTOR_BYTES = 2 * 2**20
MAX_TABLE_BYTES = 10 * 2**20
MAX_SERIES_BYTES = 2 * 2**30
SHORTEST_STEP_S = 60
LONGEST_STEP_S = 24 * 3600
MAX_STEPS = 6_000_000  # ten years at one minute, or a century at ten
MAX_SERIES = 2_000
MAX_SERIES_VALUES = 200_000_000  # steps times series: 1.6 GB
MAX_COMPONENTS = 5_000  # rows of all tables; and engines, where `unit_kw` makes several of a row
MAX_APPLIANCE_YEARS = 5_000  # rows of appliances times the calendar years that they are drawn for
MAX_KEYS = 2_000  # of any one object in a descriptor, such as `set`
MAX_NAME_LENGTH = 500
MAX_EXTENDS_DEPTH = 20
MAX_MAGNITUDE = 1e15  # of any number; solvers take much more than this for infinity
