PYTHON ?= python3
BIN := .venv/bin

.PHONY: run test ui lint test-slow test-lowest

run: .venv/.test ## Build the bundled studies
	$(BIN)/mortality run

test: .venv/.test ## The quick tests
	$(BIN)/pytest -q -n auto --dist worksteal -m "not slow"

ui: .venv/.test ## Browse them at http://127.0.0.1:3000
	$(BIN)/mortality ui

lint: .venv/.dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

test-slow: .venv/.dev ## Real daemons, browsers, databases and faults
	$(BIN)/pytest -q -n auto --dist worksteal -m slow -rs --durations=10

LOWEST := .venv/lowest
test-lowest: $(LOWEST)/installed ## A whole job on the lowest versions that pyproject.toml states
	$(LOWEST)/bin/pytest -q tests/test_whole_job.py tests/study tests/sources/test_cases.py

$(LOWEST)/installed: pyproject.toml | $(BIN)/python
	$(PYTHON) -m venv $(LOWEST)
	$(PYTHON) .ci/lowest_versions.py > $(LOWEST)/versions.txt
	$(LOWEST)/bin/python -m pip install --quiet $(INSTALL_FLAGS) -c $(LOWEST)/versions.txt --editable ".[test]"
	@touch $@

$(BIN)/python:
	@$(PYTHON) -c 'import sys; sys.exit(not (3, 11) <= sys.version_info < (3, 15) and "Python 3.11 to 3.14 is needed. Name one: make PYTHON=python3.12")'
	$(PYTHON) -m venv .venv

.PRECIOUS: .venv/.%
.venv/.%: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet $(INSTALL_FLAGS) --editable ".[$*]"
	@touch $@
