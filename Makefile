# Each target sets up .venv first. PYTHON must be 3.11 or later.
PYTHON ?= python3
BIN := .venv/bin
# The versions that made the committed figures. `make PINS=` takes the newest instead.
PINS ?= figures/versions.txt
PIP := -m pip install --quiet --only-binary :all:
NEWEST := --upgrade --upgrade-strategy eager
# $(call install,environment,packages). It never compiles: without wheels, the pins give way.
install = echo "Installing packages into $(1), which takes about a minute the first time."; \
	$(if $(PINS),$(1)/bin/python $(PIP) --constraint $(PINS) $(2) || { \
	echo "The versions in $(PINS) could not be installed for this Python: taking the newest." >&2; \
	$(1)/bin/python $(PIP) $(2); },$(1)/bin/python $(PIP) $(NEWEST) $(2))
PARALLEL := --numprocesses auto --maxprocesses 4 --dist loadgroup
COMMA := ,
RECENT := -c 'import sys; sys.exit(sys.version_info < (3, 11))'
RECORDED := anywidget|numpy|scipy|matplotlib|pillow|tifffile|imagecodecs|fonttools|contourpy|kiwisolver|matplotlib-inline|papermill|ipykernel|ipywidgets|jupyterlab|threadpoolctl|tqdm|voila

.PHONY: help paper figures notebooks explore docs test test-slow test-all test-lowest benchmark in-browser accuracy comparison exact-figure4 versions always

# The paper's four figures alone. A bare `make` makes these.
paper: .venv/base
	$(BIN)/lafbf figures fig1 fig2 fig3 fig4 $(ARGS)

# This list.
help:
	@awk '/^# /{ about = substr($$0, 3); next } /^[a-z][a-z0-9-]*:/{ sub(/:.*/, ""); printf "%-14s %s\n", $$0, about } { about = "" }' Makefile

# The figures of every notebook.
figures: .venv/base
	$(BIN)/lafbf figures $(ARGS)

# The figures, the outputs stored in the notebooks (all, or those in ARGS) and the report's numbers.
notebooks: .venv/base
	$(BIN)/python notebooks/stored_outputs.py $(ARGS)
	$(BIN)/python notebooks/report_numbers.py

# The explorer, with sliders, in your browser.
explore: .venv/base
	$(BIN)/lafbf explore $(ARGS)

# The site. Any warning, such as a broken link, is an error.
docs: .venv/docs
	rm -rf docs/_build
	$(BIN)/sphinx-build -M html . docs/_build --conf-dir docs --fail-on-warning --quiet $(ARGS)
	@echo "Open docs/_build/html/index.html in a browser."

# The quick tests.
test: .venv/test
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/pytest $(PARALLEL) -m "not slow" $(ARGS)

# The slow tests: the browser, the cluster, the wheel, the site, the other notebooks and the full statistical grids.
test-slow: .venv/test .venv/docs
	$(BIN)/pytest $(PARALLEL) -m slow $(ARGS)

# All the tests.
test-all: test test-slow

# The tests, on the lowest version of each package that pyproject.toml admits.
test-lowest: .venv-lowest/pins
	grep -oE '"[a-z][^" ]*>=[0-9.]+' pyproject.toml | sed -E 's/"//; s/\[.*]//; s/>=/==/' > .venv-lowest/lowest.txt
	.venv-lowest/bin/python $(PIP) --constraint .venv-lowest/lowest.txt --editable ".[test,dask]"
	.venv-lowest/bin/pytest $(PARALLEL) $(ARGS)

# The times and the memory in docs/performance.md.
benchmark: .venv-benchmark/ready
	.venv-benchmark/bin/python benchmarks/run.py $(ARGS)

# The explorer's delays, its screenshot and the README's animation. It needs Chromium.
in-browser: .venv/test
	PYTHONPATH=tests $(BIN)/python benchmarks/in_browser.py

# The tables behind the pages on accuracy and on estimators.
accuracy: .venv/accuracy
	$(BIN)/python benchmarks/accuracy.py $(ARGS)
	$(BIN)/python benchmarks/local_accuracy.py $(ARGS)
	$(BIN)/python benchmarks/conditioning.py $(ARGS)
	$(BIN)/python benchmarks/estimators.py $(ARGS)
	PYTHONPATH=tests $(BIN)/python benchmarks/surfaces.py $(ARGS)

# The report's table of the model and the methods, with Cholesky at the paper's size.
comparison: .venv/base
	$(BIN)/python benchmarks/comparison.py

# Figure 4(b) against the exact texture, which takes over half an hour on two cores.
exact-figure4: .venv/base
	$(BIN)/python benchmarks/exact_figure4.py

# Record the installed versions of what the figures depend on.
versions:
	$(BIN)/python -c "import platform; print('# Python', platform.python_version(), 'on', platform.system(), platform.machine())" > figures/versions.txt
	$(BIN)/python -m pip freeze | grep -iE '^($(RECORDED))==' >> figures/versions.txt

# Make an environment, or replace one whose Python is too old or gone. Its file `pins` changes only
# when PINS does, and then the packages are installed again.
.venv/pins .venv-benchmark/pins .venv-lowest/pins: always
	@$(@D)/bin/python $(RECENT) 2>/dev/null && test -e $(@D)/bin/pip || { \
		$(PYTHON) $(RECENT) || { \
			echo "lafbf needs Python 3.11 or later, but $(PYTHON) is $$($(PYTHON) --version 2>&1)." \
				"Name another, as in: make PYTHON=python3.12" >&2; exit 1; }; \
		$(PYTHON) -m venv --clear $(@D); }
	@echo "PINS=$(PINS)" | cmp -s - $@ || echo "PINS=$(PINS)" > $@

.venv/base: pyproject.toml .venv/pins $(PINS)
	@$(call install,.venv,--editable .)
	touch $@

.venv/test: .venv/base
	@$(call install,.venv,--editable ".[test$(COMMA)dask]")
	touch $@

.venv/docs: .venv/base
	@$(call install,.venv,--editable ".[docs]")
	touch $@

.venv/accuracy: .venv/base
	@$(call install,.venv,--editable ".[accuracy]")
	touch $@

# The peers, PyAFBF (GPL), GSTools and rlic, live here alone. PyAFBF's metadata asks for a package that does not exist.
.venv-benchmark/ready: pyproject.toml .venv-benchmark/pins $(PINS)
	@$(call install,.venv-benchmark,--editable ".[dask]" imageio rlic==0.5.6 gstools==1.7.0 gstools-core)
	.venv-benchmark/bin/python -m pip install --quiet --no-deps PyAFBF==0.2.9
	touch $@
