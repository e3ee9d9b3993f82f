PYTHON ?= python3
BIN := .venv/bin

# KiCad's Python module belongs to the system's Python.
KICAD_PYTHON ?= /usr/bin/python3

.PHONY: demo test campaigns lint hardware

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

hardware:
	@$(KICAD_PYTHON) -c 'import pcbnew; assert pcbnew.Version().startswith("6.")' 2>/dev/null \
		&& test -d /usr/share/kicad/symbols \
		|| { echo "This needs KiCad 6 and its symbols. On Debian 12: sudo apt-get install kicad kicad-symbols"; exit 1; }
	cd hardware && $(KICAD_PYTHON) -B -m heatpulse_hardware.fabricate

.venv/installed: pyproject.toml
	$(PYTHON) -m venv .venv
	$(BIN)/pip install --quiet --editable '.[test]'
	touch $@

# The stubs replace the standard library's, so they are kept apart from the other packages.
.venv/linters: .venv/installed
	$(BIN)/pip install --quiet --editable '.[lint]'
	$(BIN)/pip install --quiet --upgrade --target .venv/stubs 'micropython-rp2-rpi_pico-stubs==1.25.*'
	touch $@
