PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
ASSETRA := $(VENV)/assetra
RAMP := $(VENV)/ramp
FLOORS ?= .venv-floors

.PHONY: demo test test-floors bench examples bench-trials bench-sizing bench-survey

demo: $(VENV)/.installed
	$(BIN)/islandplan solve datapackages/sand-point
	$(BIN)/islandplan solve datapackages/sand-point-no-wind
	$(BIN)/islandplan compare datapackages/sand-point datapackages/sand-point-no-wind

test: $(VENV)/.installed-test
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/mypy --platform win32 --cache-dir .mypy_cache/win32
	$(BIN)/lint-imports
	$(BIN)/pytest -q -n auto

# The tests with the oldest release of each dependency that pyproject.toml allows.
test-floors:
	$(PYTHON) -m venv $(FLOORS)
	sed -n 's/^    "\(.*\)>=\(.*\)",$$/\1==\2/p' pyproject.toml > $(FLOORS)/floors.txt
	$(FLOORS)/bin/python -m pip install --quiet --constraint $(FLOORS)/floors.txt --editable ".[test]"
	$(FLOORS)/bin/pytest -q $(or $(TESTS),-n auto)

bench: $(VENV)/.installed-bench $(if $(CASES),,bench-trials bench-sizing)
	$(BIN)/python -m tests.benchmarks.check $(CASES)
	$(BIN)/python -m tests.benchmarks.run $(CASES) $(BENCH_FLAGS)

bench-trials: $(VENV)/.installed $(ASSETRA)/.installed
	$(BIN)/python -m tests.benchmarks.trials --peer-python $(ASSETRA)/bin/python

bench-sizing: $(VENV)/.installed-bench
	$(BIN)/python -m tests.benchmarks.sizing

bench-survey: $(VENV)/.installed $(RAMP)/.installed
	$(BIN)/python -m tests.benchmarks.survey --peer-python $(RAMP)/bin/python

# Apart, as it needs Python 3.11 or older.
$(RAMP)/.installed:
	python3.11 -m venv $(RAMP)
	$(RAMP)/bin/python -m pip install --quiet rampdemand
	touch $@

# Apart, as it needs an older xarray than PyPSA does.
$(ASSETRA)/.installed:
	$(PYTHON) -m venv $(ASSETRA)
	$(ASSETRA)/bin/python -m pip install --quiet assetra
	touch $@

examples: $(VENV)/.installed
	$(BIN)/python -m tests.examples.readmes $(NAMES) $(EXAMPLES_FLAGS)

$(BIN)/python:
	$(PYTHON) -m venv $(VENV)

$(VENV)/.installed: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable .
	touch $@

$(VENV)/.installed-%: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable ".[$*]"
	touch $@
