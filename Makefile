PYTHON ?= python3
BIN := .venv/bin

.PHONY: validate test lint va_out bench clean

validate: .venv/installed
	$(BIN)/python scripts/fetch_tools.py --optional ngspice adms
	$(BIN)/vaforge validate -o out

test: lint
	$(BIN)/python scripts/fetch_tools.py ngspice adms xschem
	$(BIN)/python scripts/fetch_tools.py --optional ngspice44 models chromium
	$(BIN)/pytest -n auto --dist worksteal

lint: .venv/installed
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

va_out: .venv/installed
	$(BIN)/vaforge build --no-compile --force -o va_out

bench: .venv/installed
	$(BIN)/pip install --quiet -r benchmarks/requirements.txt
	$(BIN)/python scripts/fetch_tools.py ngspice models
	$(BIN)/python -m benchmarks

.venv/installed: pyproject.toml setup.py requirements-dev.txt
	$(PYTHON) -m venv .venv
	$(BIN)/pip install --quiet -r requirements-dev.txt -e .
	touch $@

clean:
	rm -rf .venv .tools out build dist *.egg-info
