# Each target sets up what it needs in .venv and build/. PYTHON names the interpreter to start from.
PYTHON ?= python3
export PATH := $(CURDIR)/.venv/bin:$(PATH)

BIN := .venv/bin
PIP := $(BIN)/python -m pip install --quiet --no-compile
# Folders are listed too, so that deleting a file also rebuilds.
SOURCES := pyproject.toml CMakeLists.txt $(shell find cpp python -name __pycache__ -prune -o -print)
CPP_FILES := $(shell find cpp examples bench -name '*.[ch]pp')

.PHONY: run install test lint format reference oracles bench clean
.NOTPARALLEL:

run: install
	$(BIN)/python examples/smile.py

install: build/python/installed.stamp

build/python/coarea_tests: build/python/installed.stamp
	$(BIN)/cmake --build build/python --target coarea_tests
	@touch $@

# The workers share the cores, so their idle threads must sleep and not spin.
WORKERS ?= 2
PYTEST := OMP_WAIT_POLICY=passive OPENBLAS_NUM_THREADS=1 $(BIN)/pytest -n $(WORKERS)

test: build/python/coarea_tests .venv/test.group
	build/python/coarea_tests
	$(PYTEST)

oracles: install .venv/test.group
	rm -f tests/oracles/stored.jsonl
	STORE_ORACLES=1 $(PYTEST)
	sort -u -t, -k1,1 -o tests/oracles/stored.jsonl tests/oracles/stored.jsonl

reference: install
	$(BIN)/python .ci/reference.py

lint: .venv/build.group .venv/test.group .venv/lint.group
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/clang-format --dry-run --Werror $(CPP_FILES)
	$(BIN)/mypy
	$(BIN)/python .ci/layers.py cpp/src
	bash .ci/tidy

format: .venv/lint.group
	$(BIN)/ruff format .
	$(BIN)/clang-format -i $(CPP_FILES)

# BENCH takes the arguments of bench/publish.py, such as the names of tables.
bench: install .venv/bench.group
	$(BIN)/cmake --build build/python --target _smoothing _grid
	$(BIN)/python bench/publish.py $(BENCH)

clean:
	rm -rf .venv build dist

# Dependency groups need pip 25.1.
.venv/pip.stamp:
	$(PYTHON) -m venv .venv
	$(PIP) 'pip>=25.1'
	@touch $@

.venv/%.group: pyproject.toml .venv/pip.stamp
	$(PIP) --group $*
	@touch $@

# Without isolation the build folder stays valid, so only what changed is compiled again.
build/python/installed.stamp: $(SOURCES) .venv/build.group
	@echo "Building coarea; the first build takes a minute or two."
	$(PIP) --no-build-isolation -C build-dir=build/python -C cmake.define.COAREA_TESTS=ON .
	@touch $@
