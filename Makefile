PYTHON ?= python3
BIN := .venv/bin
PIP := $(BIN)/python -m pip --quiet --disable-pip-version-check

.PHONY: demo test test-long test-lowest lint bench calibrate check-benchmarks check-deploy qgis check-qgis

demo: .venv/.installed
	$(BIN)/hotscan demo

test: .venv/.installed-dev
	$(BIN)/pytest -q -n 2 -m "not long"

test-long: .venv/.installed-dev
	$(BIN)/pytest -q -n 2 -m long

# All tests, with each requirement held to the lowest version that pyproject.toml allows.
test-lowest:
	$(PYTHON) -m venv --clear .venv-lowest
	sed -nE 's/\[[a-z]+\]//g; /^requires/d; s/[^"]*"([a-z0-9-]+)>=([0-9.]+)[^"]*"[^"]*/\1==\2\n/gp' pyproject.toml > .venv-lowest/lowest.txt
	.venv-lowest/bin/python -m pip --quiet install --constraint .venv-lowest/lowest.txt --editable '.[dev]'
	NUMBA_CACHE_DIR=$(CURDIR)/.venv-lowest/kernels .venv-lowest/bin/pytest -q -n 2

lint: .venv/.installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

bench: .venv/.installed-dev
	$(BIN)/python benchmarks/run.py speed

calibrate: .venv/.installed-dev
	$(BIN)/python benchmarks/run.py statistics

check-benchmarks: .venv/.installed-dev
	$(BIN)/python benchmarks/run.py --tiny

check-deploy:
	PYTHON=$(PYTHON) deploy/check/run

qgis:
	mkdir -p dist
	cd deploy/qgis && $(PYTHON) -B build.py ../../dist/hotscan_qgis.zip

check-qgis: qgis .venv/.installed
	PATH=$$PATH:$(CURDIR)/$(BIN) deploy/qgis/check dist/hotscan_qgis.zip

.venv/.installed: pyproject.toml constraints.txt
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "hotscan needs Python 3.11 or newer: make PYTHON=/path/to/python")'
	$(PYTHON) -m venv .venv
	$(PIP) install --constraint constraints.txt --editable .
	$(BIN)/python -m compileall -q kernels pipelines
	touch $@

.venv/.installed-dev: .venv/.installed
	$(PIP) install --constraint constraints.txt --editable '.[dev]'
	touch $@
