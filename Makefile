PYTHON ?= python3
BIN := .venv/bin

.PHONY: demo test campaigns lint

demo: .venv/installed
	$(BIN)/heatpulse demo

test: .venv/installed
	$(BIN)/pytest -n auto -m "not campaign"

campaigns: .venv/installed
	$(BIN)/pytest -n auto -m campaign

lint: .venv/installed .venv/linters
	$(BIN)/python host/api_stub.py
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/basedpyright --pythonpath $(BIN)/python
	$(BIN)/basedpyright --project firmware
	$(BIN)/lint-imports
	for source in $$(find firmware protocol -name '*.py'); do \
		$(BIN)/mpy-cross -march=armv6m -o .venv/check.mpy $$source || exit 1; \
	done

.venv/installed: pyproject.toml
	$(PYTHON) -m venv .venv
	$(BIN)/pip install --quiet --editable '.[test]'
	touch $@

# The stubs replace the standard library's, so they are kept apart from the other packages.
.venv/linters: .venv/installed
	$(BIN)/pip install --quiet --editable '.[lint]'
	$(BIN)/pip install --quiet --upgrade --target .venv/stubs 'micropython-rp2-rpi_pico-stubs==1.25.*'
	touch $@
