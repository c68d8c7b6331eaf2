PYTHON ?= python3
VENV ?= .venv
JOBS ?= 2
# The newest Python for which Ray has a wheel.
NEWEST := 3.14
BIN := $(VENV)/bin
INSTALL := $(BIN)/python -m pip install --quiet --constraint constraints.txt --editable
# In the order of the files, neighbours share a browser or a server, and the quick tests come last.
PYTEST = --numprocesses $(JOBS) --dist loadfile --no-loadscope-reorder $(ARGS)

.PHONY: run test test-slow test-oldest test-newest lint docs benchmark constraints

run: $(VENV)/.installed
	$(BIN)/limen run examples/clamped-beam.yaml

test: $(VENV)/.installed-test
	OMP_NUM_THREADS=1 $(BIN)/pytest -m 'not slow' $(PYTEST)

# Slurm, Wine, the gallery, a cluster of several hosts, and other tests that take long.
test-slow: $(VENV)/.installed-test .venv-pandapower
	OMP_NUM_THREADS=1 $(BIN)/pytest -m slow $(PYTEST)

# pandapower needs pandas 2, so it is installed apart, for the gallery's grid alone.
.venv-pandapower: | $(BIN)/python
	rm -rf $@.new
	$(BIN)/python -m pip install --quiet --target $@.new pandapower==3.5.6 \
		$$(grep -iE '^(numpy|scipy|pydantic)==' constraints.txt)
	mv $@.new $@

# All tests, with each dependency at the lower bound that pyproject.toml gives it.
test-oldest: .venv-pandapower
	$(PYTHON) -m venv $(VENV)-oldest
	sed -n 's/.*"\([a-z][a-z0-9.-]*\)\(\[.*\]\)\{0,1\}>=\([0-9.]*\)".*/\1==\3/p' pyproject.toml \
		| grep -v hatchling > $(VENV)-oldest/bounds.txt
	$(VENV)-oldest/bin/pip install --quiet --constraint $(VENV)-oldest/bounds.txt --editable '.[test]'
	OMP_NUM_THREADS=1 $(VENV)-oldest/bin/pytest $(PYTEST)

# The quick tests on the newest Python that Ray supports, which micromamba fetches.
test-newest: $(VENV)-newest/bin/python
	$(MAKE) test VENV=$(VENV)-newest

$(VENV)-newest/bin/python:
	micromamba create --quiet --yes --channel conda-forge --prefix $(abspath $(VENV)-newest) \
		python=$(NEWEST) pip

lint: $(VENV)/.installed-lint
	$(BIN)/ruff check
	$(BIN)/ruff format --check
	$(BIN)/mypy
	$(BIN)/lint-imports

# The manual, as site/index.html. A broken link fails the build.
docs: $(VENV)/.installed-docs
	$(BIN)/python -m sphinx --fail-on-warning --quiet docs site

benchmark: $(VENV)/.installed-benchmark
	$(BIN)/python -m benchmarks.accuracy $(ARGS)

# Records the versions that are installed now. Run it after an upgrade has passed the tests.
constraints:
	$(BIN)/python -m pip list --format freeze --exclude limen --exclude pip --exclude setuptools > constraints.txt

$(BIN)/python:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11))' || \
		{ echo 'Limen needs Python 3.11 or later; name one with PYTHON=...'; exit 1; }
	$(PYTHON) -m venv $(VENV)

$(VENV)/.installed: pyproject.toml constraints.txt | $(BIN)/python
	$(INSTALL) .
	@touch $@

$(VENV)/.installed-%: pyproject.toml constraints.txt | $(BIN)/python
	$(INSTALL) '.[$*]'
	@touch $@ $(VENV)/.installed
