PYTHON ?= python3
BIN := .venv/bin
INSTALL := $(BIN)/python -m pip install --quiet --disable-pip-version-check -c constraints.txt
PYTEST_ARGS ?= -n auto --maxprocesses 4 --dist loadfile --no-loadscope-reorder

.PHONY: demo test lint stack chaos bench

demo: .venv/.runtime
	$(BIN)/embalse demo

# The tests start hundreds of processes, and each would compile the sources again.
test: export PYTHONDONTWRITEBYTECODE =
test: .venv/.dev
	$(BIN)/pytest $(PYTEST_ARGS)

lint: .venv/.dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports --no-logo
	$(BIN)/deptry --no-ansi shared services

stack: .venv/.runtime
	@exec $(BIN)/python -m tools.stack

chaos: .venv/.dev
	$(BIN)/python -m tests.chaos $(CHAOS_ARGS)

bench: .venv/.dev .venv/quix/.installed
	$(BIN)/python -m benchmarks $(BENCH_ARGS)

.venv/quix/.installed: benchmarks/peers/quix-requirements.txt | $(BIN)/python
	$(PYTHON) -m venv .venv/quix
	.venv/quix/bin/pip install --quiet --disable-pip-version-check -r $<
	@touch $@

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/.runtime: pyproject.toml constraints.txt | $(BIN)/python
	$(INSTALL) -e .
	@touch $@

.venv/.dev: pyproject.toml constraints.txt | $(BIN)/python
	$(INSTALL) -e '.[dev]'
	@touch $@ .venv/.runtime
