PYTHON ?= python3
VENV := .venv
BIN := $(VENV)/bin
LOWEST := $(VENV)/lowest
INSTALL := $(BIN)/python -m pip install --quiet --disable-pip-version-check --constraint constraints.txt

# One process more than the cores of a small machine: many tests wait for Slurm, Spark or the browser.
# tests/conftest.py groups and orders the tests.
PYTEST := $(BIN)/python -m pytest --numprocesses 3 --dist loadgroup --no-loadscope-reorder

# Containers often set this, and each process that a test starts would then compile the source again.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: run test test-slow test-lowest lint clean

run: $(VENV)/installed
	$(BIN)/gsc solve instances/electronics --out results

test: $(VENV)/installed-dev
	$(PYTEST) -m 'not slow'

test-slow: $(VENV)/installed-dev
	$(PYTEST) -m slow

# The tests at the lowest versions that pyproject.toml allows. TESTS narrows them.
test-lowest: $(VENV)/created
	$(INSTALL) uv
	$(BIN)/uv venv --quiet --clear --python $(BIN)/python $(LOWEST)
	$(BIN)/uv pip install --quiet --python $(LOWEST) --resolution lowest-direct --editable '.[scip,spark]'
	$(BIN)/uv pip install --quiet --python $(LOWEST) --constraint constraints.txt hypothesis playwright pytest pytest-xdist
	$(LOWEST)/bin/python -m pytest $(TESTS)

lint: $(VENV)/installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

clean:
	rm -rf $(VENV) dist .hypothesis .import_linter_cache .mypy_cache .pytest_cache .ruff_cache

$(VENV)/created:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11))' || \
		{ echo "Python 3.11 or later is needed. Name one, as in: make run PYTHON=python3.12" >&2; exit 1; }
	$(PYTHON) -m venv $(VENV)
	@touch $@

$(VENV)/installed: $(VENV)/created pyproject.toml constraints.txt
	$(INSTALL) --editable .
	@touch $@

$(VENV)/installed-dev: $(VENV)/created pyproject.toml constraints.txt
	$(INSTALL) --editable '.[dev,scip,spark]'
	@touch $(VENV)/installed $@
