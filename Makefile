PYTHON ?= python3
BIN := .venv/bin
INSTALL := $(BIN)/python -m pip install --quiet --disable-pip-version-check

# Installing skips compilation, which is quick only if Python may cache what it does import.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: demo run test quick lint docs reference faults benchmarks lock

demo: .venv/.runtime
	$(BIN)/faultcast demo

run: .venv/.runtime
	$(BIN)/faultcast run

# Many tests wait on servers, so four workers pay even on two cores.
# TESTS narrows the run, as in: make test TESTS="tests/papers -k xie"
test: .venv/.dev
	$(BIN)/python -m pytest --numprocesses 4 --dist worksteal $(TESTS)

# The library and the service's parts, without the commands, the daemon or anything marked as dear.
quick: .venv/.dev
	$(BIN)/python -m pytest --numprocesses auto --dist worksteal -q -m "not (slow or store or study)" \
		--ignore tests/service/cli $(or $(TESTS),tests/online_models tests/papers tests/service)

lint: .venv/.dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

docs: .venv/.dev
	$(BIN)/zensical build --strict --clean

reference: .venv/.dev
	$(BIN)/python -m docgen

faults: .venv/.dev
	FAULT_SCALE=long $(BIN)/python -m pytest -v --capture=no tests/faults

benchmarks: .venv/.dev
	@status=0; for name in accuracy arima_speed nhpp_speed curves_speed release_speed backlog_speed online_cost ingestion scaling many_series many_releases crowd large_ledger idle latency; do \
		echo "== $$name"; $(BIN)/python -m benchmarks.$$name || status=1; done; exit $$status

# Needs uv.
LOCK := uv pip compile pyproject.toml --quiet --universal --python-version 3.11 --no-header --no-annotate
lock:
	$(LOCK) --extra dev --output-file requirements-dev.txt
	$(LOCK) --constraints requirements-dev.txt --output-file requirements.txt

$(BIN)/python:
	@$(PYTHON) -c 'import sys; sys.version_info >= (3, 11) or sys.exit("faultcast needs Python 3.11 or later: try make PYTHON=python3.11")'
	$(PYTHON) -m venv .venv || { rm -rf .venv; exit 1; }

.venv/.runtime: requirements.txt pyproject.toml | $(BIN)/python
	@echo "Installing faultcast into .venv"
	$(INSTALL) --no-compile --requirement requirements.txt
	$(INSTALL) --no-deps --editable .
	@touch $@

.venv/.dev: requirements-dev.txt .venv/.runtime
	@echo "Installing the test tools into .venv"
	$(INSTALL) --no-compile --requirement requirements-dev.txt
	@touch $@
