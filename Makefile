PYTHON ?= python3
BIN := .venv/bin

.PHONY: run test ui lint test-slow

run: .venv/.test ## Build the bundled studies
	$(BIN)/mortality run

test: .venv/.test ## The quick tests
	$(BIN)/pytest -q -n auto -m "not slow"

ui: .venv/.test ## Browse them at http://127.0.0.1:3000
	$(BIN)/mortality ui

lint: .venv/.dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

test-slow: .venv/.dev ## Real daemons, browsers, databases and faults
	$(BIN)/pytest -q -m slow -rs --durations=10

$(BIN)/python:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "Python 3.11 or newer is needed. Name one: make PYTHON=python3.12")'
	$(PYTHON) -m venv .venv

.PRECIOUS: .venv/.%
.venv/.%: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable ".[$*]"
	@touch $@
