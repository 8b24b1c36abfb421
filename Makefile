PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
WEB := $(shell find dashboard/web -name node_modules -prune -o -type f -print)

.PHONY: demo test lint bench clean

demo: $(VENV)/.product
	$(BIN)/trilac demo $(ARGS)

test: $(VENV)/.tests
	$(BIN)/pytest -n 3 --dist worksteal $(ARGS)

lint: $(VENV)/.linters
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports
	PATH="$(abspath $(BIN)):$$PATH"; cd dashboard/web && npm ci --no-audit --no-fund && npm run check

bench: $(VENV)/.tests
	$(BIN)/python -m benchmarks $(ARGS)

clean:
	rm -rf $(VENV) dashboard/web/node_modules dashboard/trilac_dashboard/static

$(BIN)/python:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "Trilac needs Python 3.11 or later: make PYTHON=python3.11")'
	$(PYTHON) -m venv $(VENV)

# Installing builds the dashboard, so a change to its source installs again.
$(VENV)/.product: pyproject.toml $(WEB) | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable .
	@touch $@

$(VENV)/.tests: pyproject.toml $(WEB) | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable '.[test]'
	@touch $@ $(VENV)/.product

$(VENV)/.linters: pyproject.toml $(WEB) | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable '.[test,lint]'
	@touch $@ $(VENV)/.tests $(VENV)/.product
