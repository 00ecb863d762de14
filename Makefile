PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
INSTALLED := $(VENV)/.installed

# For 'make results': a CSV of measured homes, as docs/reference/config-keys.md describes it.
MEASURED_LOADS ?=
STUDIES ?= $(basename $(notdir $(wildcard experiments/*.yaml)))
MEASURED_STUDIES ?= accuracy window penetration
CACHE ?= outputs/cache

# 'make test COVERAGE=1' also reports the lines of harness/ that ran, and holds them at a floor.
COVERAGE ?=
PYTEST := pytest -n auto --maxprocesses 4
COVERED := outputs/coverage.json

.PHONY: run install test lint check mutations results

# One 90-day scenario on each feeder.
run: $(INSTALLED)
	$(BIN)/phaseid run -m feeder=ieee37,ieee123,ieee342 days=90 "estimators=[mmle,joint]"

install: $(INSTALLED)

# The floor is checked in a second step: in the first, slipcover would drop the workers' lines.
test: $(INSTALLED)
ifeq ($(COVERAGE),)
	$(BIN)/$(PYTEST)
else
	mkdir -p $(dir $(COVERED))
	$(BIN)/slipcover --fail-under 0 --json --out $(COVERED) -m $(PYTEST)
	$(BIN)/slipcover --merge $(COVERED) --out $(COVERED) || \
	    { echo "Coverage is below fail-under in pyproject.toml."; exit 1; }
endif

lint: $(INSTALLED)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports --no-cache

check: $(INSTALLED)
	$(BIN)/phaseid check

# Shows that the gate catches each of a set of one-line errors.
mutations: $(INSTALLED)
	$(BIN)/python tests/mutations/run.py

# Every study in full, and some with measured loads and one placement a seed.
# It resumes if stopped, and reruns only what has changed.
results: $(INSTALLED)
	for study in $(STUDIES); do \
	    $(BIN)/phaseid run $$study out=results/$$study cache="$(CACHE)" || exit; \
	done
ifeq ($(MEASURED_LOADS),)
	@echo "results/*-measured are left as they are. To remake them, set MEASURED_LOADS=FILE."
else
	for study in $(filter $(STUDIES),$(MEASURED_STUDIES)); do \
	    $(BIN)/phaseid run $$study loads=measured loads.path="$(MEASURED_LOADS)" placement=0 \
	        out=results/$$study-measured cache="$(CACHE)" || exit; \
	done
endif
	$(BIN)/phaseid report results

$(INSTALLED): pyproject.toml constraints.txt
	@$(PYTHON) -c 'import sys; sys.exit(not (3, 11) <= sys.version_info < (3, 14))' || \
	    { echo "phaseid needs Python 3.11 to 3.13. Try: make PYTHON=python3.12"; exit 1; }
	$(PYTHON) -m venv $(VENV)
	$(BIN)/python -m pip install --disable-pip-version-check \
	    -c constraints.txt -e '.[dev]'
	touch $@
