# Each target makes the environment that it needs, in .venv.
PYTHON ?= python3
BIN := .venv/bin

.PHONY: run test docs lowest bench circuits

run: .venv/runs
	$(BIN)/qcftp sample configs/transverse_field_chain.toml

# Many tests start a process, which should find the package compiled.
test: .venv/develops
	$(BIN)/ruff check
	$(BIN)/ruff format --check
	$(BIN)/mypy
	$(BIN)/lint-imports --no-cache
	PYTHONDONTWRITEBYTECODE= $(BIN)/pytest -q -n 2 --dist worksteal -m 'not benchmark_script'

# The manual as a site. A warning fails it. With QUICK=1 the notebooks are not run.
docs: .venv/documents
	rm -rf docs/_build
	$(BIN)/sphinx-build --quiet --fail-on-warning $(if $(QUICK),--tag quick) \
	  --doctree-dir docs/_build/doctrees docs docs/_build/html
	@echo "Open docs/_build/html/index.html"

# The main job's tests, on the oldest versions that pyproject.toml allows.
LOWEST_TESTS := tests/cli/test_commands.py \
  tests/samplers/test_automatic.py \
  tests/samplers/test_metts.py \
  tests/samplers/test_metts_layers.py \
  tests/runs/test_version_1.py \
  tests/backends/test_frames.py \
  tests/backends/test_ibm.py::test_a_run_survives_faults_with_the_same_samples \
  tests/backends/test_cluster.py::test_two_workers \
  tests/figures/test_figures.py::test_the_commands_write_each_format \
  tests/hamiltonians/test_loading.py::test_hdf5_lists_its_keys
lowest:
	$(PYTHON) -m venv --clear .venv/lowest
	$(PYTHON) -I tests/lowest.py > .venv/lowest/pins.txt
	.venv/lowest/bin/pip install --quiet --disable-pip-version-check \
	  --constraint .venv/lowest/pins.txt --editable '.[ibm,cluster,hdf5]' pytest hypothesis qiskit-qasm3-import
	.venv/lowest/bin/pytest -q $(LOWEST_TESTS)

bench: .venv/develops
	$(if $(BENCH),,$(BIN)/pytest -q -n 2 -m benchmark_script)
	$(BIN)/python -m benchmarks $(BENCH)

circuits: .venv/runs
	for name in ghz_stabilisers ising_ring_davies two_spin_dilation; do \
	  $(BIN)/qcftp export configs/$$name.toml --out circuits/$$name || exit; done

.venv/runs: pyproject.toml
	@$(PYTHON) -c 'import sys; sys.version_info >= (3, 11) or sys.exit("Python 3.11 or later is needed. Name one: make PYTHON=python3.11")'
	$(PYTHON) -m venv .venv
	$(BIN)/pip install --quiet --disable-pip-version-check --editable .
	@touch $@

.venv/develops: .venv/runs
	$(BIN)/pip install --quiet --disable-pip-version-check --editable '.[dev]'
	@touch $@

.venv/documents: .venv/runs
	$(BIN)/pip install --quiet --disable-pip-version-check --editable '.[docs]'
	@touch $@
