# Each target sets up .venv by itself. PYTHON names the interpreter to make it from.
PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin

# Tests run two at a time, so each gets one BLAS thread.
PYTEST := OPENBLAS_NUM_THREADS=1 OMP_NUM_THREADS=1 $(BIN)/python
APART := --ignore tests/tools/link --ignore tests/elemental/mpi --ignore tests/wheel
NUMERICS := $(addprefix tests/,adpcg cxmlcompat elemental engines hsl solvers)
RECORD := COVERAGE_FILE="$(CURDIR)/build/coverage/data"
COVERED := $(RECORD) $(PYTEST) -m coverage run -m pytest

.PHONY: demo test test-slow test-link test-mpi test-wheel test-checked test-released coverage coverage-report lint bench clean

demo: $(VENV)/has-base
	@for driver in mi35 mi30 dsskyx; do \
		echo "== docs/examples/$${driver}_driver.py (a first run compiles its kernels)"; \
		$(BIN)/python docs/examples/$${driver}_driver.py || exit 1; \
	done

# With COVER=1 the lines that Python runs are recorded.
test: $(VENV)/has-test
	$(if $(COVER),$(COVERED),$(PYTEST) -m pytest) -n 2 -m "not slow" $(APART)

test-slow: $(VENV)/has-test
	$(PYTEST) -m pytest -n 2 -m slow $(APART)

test-link: $(VENV)/has-dev $(VENV)/has-mpi
	$(COVERED) -n 2 tests/tools/link

test-mpi: $(VENV)/has-dev $(VENV)/has-mpi
	$(COVERED) tests/elemental/mpi

test-wheel: $(VENV)/has-dev
	$(PYTEST) -m pytest tests/wheel

# Tries the promises of each release against its record, where RELEASED holds one.
RELEASED ?= ../shared/released
test-released: $(VENV)/has-test
	@if [ -f "$(RELEASED)/check.py" ]; then $(PYTEST) "$(RELEASED)/check.py"; \
	else echo "skipped: $(RELEASED) holds no record of the releases"; fi

# The quick tests of the numerics, with every subscript in the kernels checked and every line of
# them recorded. The tests that are left out would compile it all again in processes of their own.
test-checked: $(VENV)/has-dev
	rm -rf build/checked
	mkdir -p build/coverage
	NUMBA_BOUNDSCHECK=1 NUMBA_CACHE_DIR="$(CURDIR)/build/checked" $(RECORD) \
		$(PYTEST) -m pytest -p tests.kernel_coverage -n 2 -m "not slow" $(APART) $(NUMERICS)

coverage: $(VENV)/has-dev
	rm -rf build/coverage
	$(MAKE) COVER=1 test test-checked test-link test-mpi coverage-report

coverage-report: $(VENV)/has-dev
	$(RECORD) $(BIN)/coverage combine --quiet
	$(RECORD) $(BIN)/coverage report

lint: $(VENV)/has-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

# `make bench BENCH=--update` also rewrites the figures in docs/performance.md.
bench: $(VENV)/has-bench $(VENV)/has-mpi
	$(BIN)/python -m benchmarks $(BENCH)

clean:
	rm -rf $(VENV) build dist

$(VENV)/has-base: pyproject.toml
	$(PYTHON) -m venv $(VENV)
	$(BIN)/python -m pip install --quiet --editable .
	@touch $@

$(VENV)/has-%: $(VENV)/has-base
	$(BIN)/python -m pip install --quiet --editable ".[$*]"
	@touch $@
