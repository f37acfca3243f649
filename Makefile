PYTHON ?= python3
BIN := .venv/bin
INSTALL := $(BIN)/python -m pip install --quiet --no-compile --constraint constraints.txt
# Only the modules that are imported get bytecode, and they keep it, since the tests start Python hundreds of times.
unexport PYTHONDONTWRITEBYTECODE
WORKERS ?= 2
PYTEST := pytest --quiet --numprocesses $(WORKERS) --dist worksteal
OLDEST := .venv-oldest/bin
INSTALL_OLDEST := $(OLDEST)/python -m pip install --quiet --no-compile --constraint constraints-oldest.txt
LIBRARIES := .venv-libraries/bin
INSTALL_LIBRARIES := $(LIBRARIES)/python -m pip install --quiet --no-compile --constraint constraints-libraries.txt
NO_TRAINING := --ignore tests/baselines/learning --ignore tests/cli/test_train.py -k "not learning"

SMOKE := .venv-smoke-$(notdir $(PYTHON))

.PHONY: demo docs test mypy pytest test-folder test-oldest test-libraries test-smoke

# Each demo replaces the last, whichever command wrote that.
demo: .venv/core-installed
	rm -f results/demo/results.json
	$(BIN)/m2m bench m2m lns-pbs learned --suite m2m-bench-2 --quick --out results/demo
	@if [ -n "$$DISPLAY$$WAYLAND_DISPLAY" ] || [ "$$(uname)" = Darwin ]; then \
		$(BIN)/python -c "import typer; typer.launch('results/demo/report.html')"; fi

# Any warning fails the build. Open site/index.html; it needs no network.
docs: .venv/all-installed
	$(BIN)/sphinx-build --quiet --fresh-env --fail-on-warning --doctree-dir .venv/doctrees docs site

test: .venv/all-installed
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	@$(MAKE) --no-print-directory --jobs 2 mypy pytest

mypy: .venv/all-installed
	$(BIN)/mypy

pytest: .venv/all-installed
	$(BIN)/$(PYTEST) --ignore tests/libraries

# One folder's tests, or one file's: make test-folder FOLDER=tests/env/grid
test-folder: .venv/all-installed
	$(BIN)/pytest --quiet -m "not compiles_again" $(or $(FOLDER),$(error name the tests, as in FOLDER=tests/env/grid))

# The dynamics, the envs' buffers and the command, on another Python: make test-smoke PYTHON=python3.14
test-smoke: $(SMOKE)/installed
	NUMBA_OPT=1 $(SMOKE)/bin/pytest --quiet -m smoke tests/env/sim tests/env/envs/vector tests/baselines/reports

# The core tests with fewer cases, on the oldest releases that pyproject.toml admits. TRAIN=1 adds those of training.
test-oldest: .venv-oldest/core-installed $(if $(TRAIN),.venv-oldest/train-installed)
	EFFORT=0.15 NUMBA_OPT=1 $(OLDEST)/$(PYTEST) -m "not compiles_again and not slow" $(if $(TRAIN),,$(NO_TRAINING)) \
		tests/policies tests/env tests/baselines tests/cli tests/test_released.py tests/test_surface.py

# The examples for other libraries, on the versions that those can share.
test-libraries: .venv-libraries/installed
	$(LIBRARIES)/$(PYTEST) tests/libraries

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/core-installed: pyproject.toml constraints.txt | $(BIN)/python
	$(INSTALL) --editable .
	touch $@

# torch goes first, at its pinned version, so that nothing else picks a build for it.
.venv/all-installed: pyproject.toml constraints.txt | $(BIN)/python
	$(INSTALL) torch
	$(INSTALL) --editable '.[train,cluster,window,docs,dev]'
	touch $@ .venv/core-installed

.venv-oldest/core-installed: pyproject.toml constraints-oldest.txt
	$(PYTHON) -m venv .venv-oldest
	$(INSTALL_OLDEST) --editable '.[cluster,window]' hypothesis moviepy pytest pytest-xdist
	touch $@

.venv-oldest/train-installed: .venv-oldest/core-installed
	$(INSTALL_OLDEST) torch
	$(INSTALL_OLDEST) --editable '.[train]'
	touch $@

.venv-libraries/installed: pyproject.toml constraints-libraries.txt
	$(PYTHON) -m venv .venv-libraries
	$(INSTALL_LIBRARIES) torch
	$(INSTALL_LIBRARIES) --editable '.[libraries]' hypothesis pytest pytest-xdist
	touch $@

$(SMOKE)/installed: pyproject.toml
	$(PYTHON) -m venv $(SMOKE)
	$(SMOKE)/bin/python -m pip install --quiet --no-compile --constraint constraints.txt --editable . hypothesis pytest
	touch $@
