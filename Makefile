# Each target first installs what it needs into a local environment.
# Pass flags with ARGS: make run ARGS="--port 8060", make test ARGS=tests/store.
PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
# Public plants for the tests and benchmarks, which do without them where there are none.
export PARETOLQR_REFERENCE_DATA ?= $(abspath $(wildcard ../shared/data))

PYTEST := OMP_NUM_THREADS=1 OPENBLAS_NUM_THREADS=1 $(BIN)/python -m pytest \
	-n 2 --dist loadfile --no-loadscope-reorder
# No browser, no server and few searches.
QUICK := analysis checks control equations front plants problem released search support \
	test_architecture.py test_version.py

.PHONY: run quick test lint docs pictures bench install install-dev browser

run: install
	$(BIN)/python app.py serve $(ARGS)

quick: install-dev
	$(PYTEST) $(addprefix tests/,$(QUICK)) $(ARGS)

test: install-dev browser
	$(PYTEST) $(ARGS)

lint: install-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

docs: install
	$(BIN)/python -m components.manual build/site

pictures: install-dev browser
	OMP_NUM_THREADS=1 $(BIN)/python -m tests.manual.redraw $(ARGS)

bench: install-dev browser
	$(BIN)/python -m benchmarks $(ARGS)

install: $(VENV)/.installed
install-dev: $(VENV)/.installed-dev

browser: install-dev
	@command -v chromium-headless-shell || command -v chromium \
		|| command -v chromium-browser || command -v google-chrome \
		|| $(BIN)/playwright install chromium \
		|| echo "WARNING: Chromium is missing and could not be installed: no browser test will run."

$(BIN)/pip:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11))' \
		|| { echo "Pareto LQR needs Python 3.11 or later. Name one: make PYTHON=python3.12"; exit 1; }
	$(PYTHON) -m venv $(VENV)

$(VENV)/.installed: requirements.txt | $(BIN)/pip
	$(BIN)/python -m pip install -r requirements.txt
	touch $@

$(VENV)/.installed-dev: requirements.txt requirements-dev.txt | $(BIN)/pip
	$(BIN)/python -m pip install -r requirements-dev.txt
	touch $(VENV)/.installed $@
