PYTHON ?= python3
BIN := .venv/bin

.PHONY: run test lint compile bench-install

run: .venv/.demo
	$(MAKE) compile
	$(BIN)/breakline demo

test: .venv/.dev
	$(MAKE) compile
	$(BIN)/pytest -n 2 --dist loadfile

lint: .venv/.dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

# Side by side and once, rather than in turn in every process that starts cold.
compile:
	$(BIN)/python -m compileall -q app breakline migrations workers
	printf '%s\n' robust auto classic | xargs -P 3 -n 1 $(BIN)/python -c \
		'import sys, breakline; breakline.Monitor(mode=sys.argv[1]).update_many([0, 1] * 60 + [9] * 60)'

bench-install: .venv/.bench

$(BIN)/python:
	$(PYTHON) -m venv .venv

# One stamp an extra, so that a second run starts at once.
.venv/.%: pyproject.toml constraints.txt | $(BIN)/python
	$(BIN)/python -m pip install --quiet --constraint constraints.txt --editable ".[$*]"
	touch $@
