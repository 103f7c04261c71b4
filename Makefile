PYTHON ?= python3
BIN := .venv/bin
# The variables also pin setuptools, which builds rigwatch. Pip reads the second from 25.3.
INSTALL := PIP_CONSTRAINT=constraints.txt PIP_BUILD_CONSTRAINT=constraints.txt $(BIN)/pip install --quiet

AS_ROOT := $(if $(filter 0,$(shell id -u)),,sudo --preserve-env=RIGWATCH_IMAGE)
# The daemon's tests that turn on how Python runs tasks and raises their errors.
ON_SYSTEM_PYTHON := tests/daemon/sinks tests/daemon/live/test_pipeline.py tests/e2e/test_plain_errors.py

.PHONY: demo test histories test-versions test-oldest test-newest test-service faults fuzz lint pins servers dashboards

demo: .venv/.runtime
	@$(BIN)/rigwatch demo $(ARGS)

# Many tests wait for a server, so three at a time keep two cores busy.
test: .venv/.dev servers
	$(BIN)/pytest -n 3 --dist loadfile $(ARGS)
	$(if $(ARGS),,sh tests/on-system-python.sh -q -n 2 $(ON_SYSTEM_PYTHON))

test-versions: test-oldest test-newest

test-oldest test-newest: test-%: $(BIN)/uv servers
	sh tests/on-versions.sh $* $(or $(ARGS),-n 2 --dist loadfile)

test-service: .venv/.dev
	$(AS_ROOT) sh tests/booted/prepare.sh
	$(AS_ROOT) $(BIN)/python -B -m pytest -p no:cacheprovider -v tests/booted/manual.py $(ARGS)

histories: .venv/.dev
	$(BIN)/python -m tests.histories $(ARGS)

faults: .venv/.dev servers
	$(BIN)/python -m benchmarks.faults $(ARGS)

fuzz: .venv/.dev
	$(BIN)/python -m benchmarks.fuzz $(ARGS)

lint: .venv/.dev node_modules/.installed
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	PYTHONPATH=.typing $(BIN)/lint-imports
	node_modules/.bin/biome check --error-on-warnings
	node tests/check-types.js

pins: $(BIN)/uv
	echo setuptools | $(BIN)/uv pip compile pyproject.toml - --extra all --extra dev --quiet \
		--universal --python-version 3.11 --no-annotate --custom-compile-command 'make pins' \
		--output-file constraints.txt $(or $(ARGS),--upgrade)
	npm $(if $(ARGS),install,update) --package-lock-only --loglevel error

dashboards: .venv/.dev
	$(BIN)/python deploy/grafana/build.py deploy/grafana/dashboards

servers:
	@sh tests/install-servers.sh
	@! command -v npm >/dev/null || $(MAKE) --no-print-directory --silent node_modules/.installed

node_modules/.installed: package.json package-lock.json
	@command -v npm >/dev/null || { echo "npm is missing. On Debian: sudo apt-get install npm"; exit 1; }
	@npm ci --loglevel error
	@touch $@

$(BIN)/pip:
	@$(PYTHON) -c 'import sys; sys.version_info >= (3, 11) or sys.exit("rigwatch needs Python 3.11 or later. Name one: make PYTHON=python3.11")'
	@$(PYTHON) -m venv .venv || { echo "Python's venv module is missing. On Debian: sudo apt-get install python3-venv"; exit 1; }

$(BIN)/uv: | $(BIN)/pip
	@$(BIN)/pip install --quiet uv

.venv/.runtime: pyproject.toml constraints.txt | $(BIN)/pip
	@echo "Installing rigwatch into .venv ..." >&2
	@$(INSTALL) --editable .
	@touch $@

.venv/.dev: pyproject.toml constraints.txt | $(BIN)/pip
	@echo "Installing rigwatch and its test tools into .venv ..." >&2
	@$(INSTALL) --editable '.[all,dev]'
	@touch $@ .venv/.runtime
