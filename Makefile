PYTHON ?= python3
BIN := .venv/bin
BASE := .venv/has-base
READY := .venv/has-dev
INSTALL := $(BIN)/python -m pip install --quiet --no-compile --disable-pip-version-check --editable
# The install leaves bytecode to the first import. Without it, every start takes seconds longer.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: run test test-all lint docs pictures paper bench install

# With ARGS it runs `combwm ARGS`. Without, a small sweep, its table and its plot. While the
# sweep starts on one core, another compiles the builder of its set, which every job needs.
HEAD_START := import combwm; combwm.st_paths(combwm.networks.mci(), "Los Angeles", "New York")
FIRST_RUN := outputs/first_run/$(shell date +%Y-%m-%d_%H-%M-%S)
run: $(BASE)
ifeq ($(strip $(ARGS)),)
	@echo "Five learners on the MCI network. A first run compiles for half a minute or more."
	@$(BIN)/python -c '$(HEAD_START)' & \
		$(BIN)/combwm +experiment=first_run hydra.sweep.dir=$(FIRST_RUN) > /dev/null && wait
	@$(BIN)/combwm-report --brief $(FIRST_RUN)
else
	$(BIN)/combwm $(ARGS)
endif

test: $(READY)
	$(BIN)/pytest -n auto --dist worksteal -m "not long" $(ARGS)

test-all: $(READY)
	$(BIN)/pytest -n auto --dist worksteal $(ARGS)

# Build the site in outputs/docs. Pages that an earlier build generated may be out of date.
docs: $(READY)
	rm -rf docs/gallery docs/reference/api/generated outputs/docs
	$(BIN)/sphinx-build --quiet --fail-on-warning docs outputs/docs

pictures: $(BASE)
	$(BIN)/python docs/draw_pictures.py

lint: $(READY)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

# MODE=quick runs a small version into outputs/, and leaves the committed notebook alone.
MODE ?= full
NOTEBOOK := $(if $(filter quick,$(MODE)),outputs/paper_quick.ipynb,paper_repro.ipynb)
paper: $(READY)
	PATH="$(CURDIR)/$(BIN):$$PATH" COMBWM_PAPER=$(MODE) \
		$(BIN)/jupyter-execute --timeout=-1 --output="$(CURDIR)/$(NOTEBOOK)" paper_repro.ipynb

bench: $(READY)
	$(BIN)/python -m benchmarks $(ARGS)

install: $(BASE)

$(READY): $(BASE)
	$(INSTALL) '.[dev]'
	touch $@

$(BASE): pyproject.toml
	@$(PYTHON) -c 'import sys; sys.version_info < (3, 11) and sys.exit("combwm needs Python 3.11 or later. Try: make PYTHON=python3.12")'
	$(PYTHON) -m venv .venv
	$(INSTALL) .
	touch $@
