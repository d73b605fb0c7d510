# Each target sets up .venv first. PYTHON must be 3.11 or later.
PYTHON ?= python3
BIN := .venv/bin
# The versions that made the committed figures. `make PINS=` takes the newest instead.
PINS ?= figures/versions.txt
INSTALL := -m pip install --quiet $(if $(PINS),--constraint $(PINS))
RECORDED := numpy|scipy|matplotlib|pillow|tifffile|fonttools|contourpy|kiwisolver|matplotlib-inline|papermill|ipykernel|ipywidgets|jupyterlab|threadpoolctl|tqdm

.PHONY: figures explore test benchmark accuracy versions

figures: .venv/base
	$(BIN)/lafbf figures $(ARGS)

explore: .venv/base
	$(BIN)/lafbf explore $(ARGS)

test: .venv/test
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/pytest $(ARGS)

benchmark: .venv-benchmark/ready
	.venv-benchmark/bin/python benchmarks/run.py

accuracy: .venv/test
	$(BIN)/python benchmarks/accuracy.py

# Record the installed versions of what the figures depend on.
versions: .venv/base
	$(BIN)/python -c "import platform; print('# Python', platform.python_version(), 'on', platform.system(), platform.machine())" > figures/versions.txt
	$(BIN)/python -m pip freeze | grep -iE '^($(RECORDED))==' >> figures/versions.txt

.venv/base: pyproject.toml
	$(PYTHON) -m venv .venv
	$(BIN)/python $(INSTALL) --editable .
	touch $@

.venv/test: .venv/base
	$(BIN)/python $(INSTALL) --editable ".[test,dask]"
	touch $@

# PyAFBF (GPL) lives here alone. Its metadata asks for a package that does not exist.
.venv-benchmark/ready: pyproject.toml
	$(PYTHON) -m venv .venv-benchmark
	.venv-benchmark/bin/python $(INSTALL) --editable . imageio
	.venv-benchmark/bin/python $(INSTALL) --no-deps PyAFBF==0.2.9
	touch $@
