# make demo: fly a vehicle. make test: run the tests. make check: all that CI runs.
PYTHON ?= python3
BIN := .venv/bin

# With ROS sourced, the venv sees its packages. Otherwise ROS comes from wheels, where they exist.
SYSTEM_PACKAGES := $(if $(ROS_DISTRO),--system-site-packages)
# The wheels leave this mark, which would stop another venv's Python from finding their libraries.
unexport _ROS_WHEELS_BOOTSTRAP_COMPLETE

.PHONY: setup demo browser test lint check docs
setup: .venv/installed

demo: .venv/installed
	@$(BIN)/moonpool demo

browser: .venv/installed-dev
	@command -v chromium || command -v google-chrome || command -v chromium-browser \
	  || $(BIN)/playwright install chromium \
	  || echo "Chromium cannot be had here. The tests of the console and the report in a browser will be skipped."

test: browser
	$(BIN)/pytest -n 3 --dist worksteal $(ARGS)

lint: .venv/installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports
	DENO_NO_UPDATE_CHECK=1 $(BIN)/deno lint --rules-include=eqeqeq,no-eval src

check: lint test

docs: .venv/installed
	$(BIN)/python docs/reference.py

.venv/installed: setup.py requirements-ros.txt
	$(PYTHON) -m venv $(SYSTEM_PACKAGES) .venv
	@echo "Installing moonpool and what it needs; this takes a minute or two."
	$(BIN)/pip install --quiet --editable . $(if $(ROS_DISTRO),"numpy<2")
ifndef ROS_DISTRO
	@$(BIN)/pip install --quiet --require-hashes --no-deps --requirement requirements-ros.txt \
	  || echo "ROS 2 wheels cannot be had here. All but the ROS commands will work."
endif
	touch $@

.venv/installed-dev: .venv/installed
	$(BIN)/pip install --quiet --editable '.[dev]' $(if $(ROS_DISTRO),"numpy<2")
	touch $@
