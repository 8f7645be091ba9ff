PYTHON ?= python3
BIN := .venv/bin
STUBS := micropython-rp2-stubs==1.29.0.post1 micropython-stdlib-stubs==1.29.0.post2

.PHONY: demo test lint qemu pico wheel-test

demo: .venv/installed
	$(BIN)/holter verify demo
	$(BIN)/holter plot demo -o out/demo.png

# The workers fill the cores, so numpy's own threads would only wait on each other.
test: lint
	OMP_NUM_THREADS=1 OPENBLAS_NUM_THREADS=1 $(BIN)/pytest -n auto --dist worksteal

lint: .venv/installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/lint-imports --no-logo
	$(BIN)/mypy
	$(BIN)/mypy --config-file firmware/mypy.ini

qemu: .venv/installed
	$(BIN)/python -m microholter_sim.qemu_build

pico: .venv/installed
	$(BIN)/python -m microholter_sim.pico.build

wheel-test: .venv/installed-dev
	$(BIN)/python tools/check_wheel.py

.venv/installed: pyproject.toml
	$(PYTHON) -m venv .venv
	$(BIN)/pip install --quiet --editable .
	touch $@

# The stubs describe MicroPython's standard library, so they must stay out of CPython's path.
.venv/installed-dev: .venv/installed
	$(BIN)/pip install --quiet --editable '.[dev]'
	$(BIN)/pip install --quiet --upgrade --no-deps --target .venv/stubs $(STUBS)
	touch $@
