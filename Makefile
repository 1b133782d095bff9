PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
INSTALL := $(BIN)/python -m pip install --quiet --disable-pip-version-check --constraint constraints.txt

.PHONY: demo test lint docs pictures wheel-check hapsira-check lowest-check bench

demo: $(VENV)/.product
	$(BIN)/tailzone run kourou-stage

test: $(VENV)/.dev
	$(BIN)/pytest -q -n auto --maxprocesses 4

lint: $(VENV)/.dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

# The manual as a site, in out/site. Any warning fails it.
docs: $(VENV)/.docs
	rm -rf out/site
	$(BIN)/python -m sphinx --quiet --fail-on-warning --conf-dir docs/site . out/site
	@echo "Written: out/site/index.html"

# Redraws docs/images. The thesis takes a quarter of an hour; delete a folder of out/pictures to run it again.
pictures: $(VENV)/.product
	$(BIN)/python docs/site/pictures.py out/pictures

# From a clean environment, in a folder outside the checkout.
wheel-check: $(VENV)/.dev
	scratch=$$(mktemp -d) && trap 'rm -rf "$$scratch"' EXIT && \
	$(BIN)/python -m build --quiet --outdir "$$scratch" && \
	$(PYTHON) -m venv "$$scratch/env" && \
	"$$scratch/env/bin/python" -m pip install --quiet --disable-pip-version-check --constraint constraints.txt "$$scratch"/*.whl && \
	cd "$$scratch" && env/bin/tailzone run kourou-stage && test -s out/kourou-stage/report.pdf && test -s out/kourou-stage/report.html

# The manual's recipe for real hapsira orbits, which need older astropy and NumPy than constraints.txt pins.
hapsira-check:
	scratch=$$(mktemp -d) && trap 'rm -rf "$$scratch"' EXIT && $(PYTHON) -m venv "$$scratch" && \
	"$$scratch/bin/pip" install --quiet . "astropy<7" "numpy<2.4" astroquery jplephem pandas plotly pytest && \
	"$$scratch/bin/pip" install --quiet --no-deps hapsira==0.18.0 && \
	"$$scratch/bin/python" -c "import hapsira.twobody" && \
	"$$scratch/bin/pytest" -q tests/cases/conjunction/test_hapsira.py

# The tests, with each dependency at the lowest version that pyproject.toml allows. Some have no wheel after Python 3.12.
TESTS ?= -n auto --maxprocesses 4
lowest-check:
	scratch=$$(mktemp -d) && trap 'rm -rf "$$scratch"' EXIT && $(PYTHON) -m venv "$$scratch" && \
	sed -n '/^dependencies/,/^]/s/^ *"\(.*\)>=\(.*\)",/\1==\2/p' pyproject.toml > "$$scratch/lowest.txt" && \
	"$$scratch/bin/pip" install --quiet --constraint "$$scratch/lowest.txt" '.[dev]' && \
	"$$scratch/bin/pytest" -q $(TESTS)

# A benchmark with several tables lists their arguments here; a comma stands for a space.
BENCHMARKS := tails coverage tno_reference zones zones_coverage zones_pieces which_method thesis_methods double_cone \
	doubts surrogates paths unions samples samples_zones workers fall fall_peer kourou breakup launch orbits \
	conjunction_methods conjunction_stress conflict conflict_recordings
tables_coverage := sets problems ablation
tables_conflict := references geometries wind methods speed scaling
tables_tails := probabilities quantiles more peer speed scaling
tables_zones := --seeds=40 --risks=1e-9,--methods=auto --risks=1e-6,--budget=5000,--methods=auto
tables_thesis_methods := honesty honesty,--question=quantile norms speed
tables_double_cone := particles auto
tables_surrogates := targets coverage others shares indices
tables_fall := accuracy speed
tables_launch := exact towns coverage casex
tables_breakup := exact plain
tables_kourou := zones distance time
tables_samples_zones := --seeds=20 --speed
tables_workers := --budget=2000 --limits

bench: $(BENCHMARKS:%=bench-%)

bench-%: $(VENV)/.bench
	@mkdir -p out/bench
	set -e; for table in $(or $(tables_$*),''); do $(BIN)/python -m benchmarks.$* $$(echo "$$table" | tr , ' '); done > out/bench/$*.md
	@cat out/bench/$*.md

$(BIN)/python:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "tailzone needs Python 3.11 or later: make PYTHON=python3.11")'
	$(PYTHON) -m venv $(VENV)

$(VENV)/.product: pyproject.toml constraints.txt | $(BIN)/python
	$(INSTALL) --editable .
	@touch $@

$(VENV)/.dev: pyproject.toml constraints.txt | $(BIN)/python
	$(INSTALL) --editable '.[dev]'
	@touch $@ $(VENV)/.product

$(VENV)/.docs: pyproject.toml constraints.txt | $(BIN)/python
	$(INSTALL) --editable '.[docs]'
	@touch $@ $(VENV)/.product

$(VENV)/.bench: pyproject.toml constraints.txt | $(BIN)/python
	$(INSTALL) --editable '.[dev,bench]'
	@touch $@ $(VENV)/.dev $(VENV)/.product
