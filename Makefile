# On Windows a virtual environment keeps its programs in Scripts, and Python is seldom called python3.
ifeq ($(OS),Windows_NT)
PYTHON ?= python
SCRIPTS := Scripts
EXE := .exe
else
PYTHON ?= python3
SCRIPTS := bin
EXE :=
endif
BIN := .venv/$(SCRIPTS)
BENCH_BIN := .venv-bench/$(SCRIPTS)

.PHONY: demo test test-slow lint docs pictures bench data

demo: .venv/.runtime
	$(BIN)/backtester demo

test: .venv/.dev
	$(BIN)/pytest -n auto --dist worksteal -m "not slow"

test-slow: .venv/.dev
	$(BIN)/pytest -n auto --dist worksteal -m slow

lint: .venv/.dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

docs: .venv/.docs
	$(BIN)/python -m manual.references
	$(BIN)/sphinx-build --quiet --fail-on-warning --conf-dir manual . site
	@echo Open site/docs/index.html

pictures: .venv/.dev
	$(BIN)/python -m manual.pictures

# The peers get an environment of their own, so that they are never dependencies.
bench: .venv-bench/.ready
	$(BENCH_BIN)/python -m benchmarks $(ONLY)

SIMULATE := $(BIN)/backtester simulate --days 750 --set start=2001-01-02 --set noise_bp=1 --out reports/simulated
data: .venv/.runtime
	$(SIMULATE) --market eurodollar --seed 1 --set random_gaps=24 --set typos=2
	cp reports/simulated/*.csv data/
	$(SIMULATE) --market tbill --seed 2 --set random_gaps=12
	cp reports/simulated/*.csv data/

$(BIN)/python$(EXE) $(BENCH_BIN)/python$(EXE):
	$(PYTHON) -m venv $(@:/$(SCRIPTS)/python$(EXE)=)

.venv/.runtime: pyproject.toml | $(BIN)/python$(EXE)
	$(BIN)/python -m pip install --quiet --editable .
	touch $@

.venv/.docs: pyproject.toml | $(BIN)/python$(EXE)
	$(BIN)/python -m pip install --quiet --editable '.[docs]'
	touch $@ .venv/.runtime

.venv/.dev: pyproject.toml | $(BIN)/python$(EXE)
	$(BIN)/python -m pip install --quiet --no-compile --editable '.[dev]'
	touch $@ .venv/.runtime .venv/.docs

.venv-bench/.ready: pyproject.toml benchmarks/requirements.txt | $(BENCH_BIN)/python$(EXE)
	$(BENCH_BIN)/python -m pip install --quiet --editable . --requirement benchmarks/requirements.txt
	touch $@
