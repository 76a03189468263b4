PYTHON ?= python3
BIN := .venv/bin

.PHONY: run test lint bench-install

run: .venv/.demo
	$(BIN)/breakline demo

test: .venv/.dev
	$(BIN)/pytest -n 2 --dist loadfile

lint: .venv/.dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

bench-install: .venv/.bench

$(BIN)/python:
	$(PYTHON) -m venv .venv

# One stamp an extra, so that a second run starts at once.
.venv/.%: pyproject.toml constraints.txt | $(BIN)/python
	$(BIN)/python -m pip install --quiet --constraint constraints.txt --editable ".[$*]"
	touch $@
