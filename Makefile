PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
INSTALL := $(BIN)/python -m pip install --quiet --disable-pip-version-check -c .ci/constraints.txt -e
LAYERS := solver protocol broker agents deploy

.PHONY: demo test test-lowest lint bench-setup

demo: $(VENV)/installed
	@$(BIN)/rolecall demo

# The tests start hundreds of processes and often wait for them, hence the bytecode and a third worker.
test: $(VENV)/installed-test
	@$(BIN)/python -m compileall -q $(LAYERS)
	$(BIN)/python -m pytest -n 3 --dist worksteal

# Each direct requirement at its floor, in an environment of its own. A later check-jsonschema needs a later click.
test-lowest:
	$(PYTHON) -m venv --clear build/lowest
	build/lowest/bin/python -m pip install --quiet --disable-pip-version-check uv
	build/lowest/bin/uv pip compile --quiet --python build/lowest/bin/python --resolution lowest-direct --no-deps \
		--extra dask --extra postgres --no-annotate pyproject.toml | sed 's/\[.*\]//' > build/lowest/floors.txt
	build/lowest/bin/uv pip install --quiet --compile-bytecode --python build/lowest/bin/python \
		-c build/lowest/floors.txt -e ".[test]" "check-jsonschema<0.37"
	build/lowest/bin/python -m pytest -n 3 --dist worksteal -W default::DeprecationWarning

# mypy needs the five folders under one name, hence the link.
lint: $(VENV)/installed-lint $(VENV)/installed-test
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	mkdir -p build/ns && ln -sfn ../.. build/ns/rolecall
	MYPYPATH=build/ns $(BIN)/mypy --strict $(addprefix -p rolecall.,$(LAYERS))
	$(BIN)/lint-imports

bench-setup: $(VENV)/installed-bench

$(BIN)/python:
	$(PYTHON) -m venv $(VENV)

$(VENV)/installed: pyproject.toml .ci/constraints.txt | $(BIN)/python
	@echo "Installing Rolecall into $(VENV)"
	@$(INSTALL) .
	@touch $@

$(VENV)/installed-%: pyproject.toml .ci/constraints.txt | $(BIN)/python
	$(INSTALL) ".[$*]"
	@touch $@ $(VENV)/installed
