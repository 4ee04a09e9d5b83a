# Every target sets up what it needs, in a virtual environment beside this file.
PYTHON ?= python3
PYTEST = -m pytest -q -n 2

# The tests run in two processes, so more threads in each would only compete.
test test-pandas3 test-lowest validate: export OMP_NUM_THREADS = 1
test test-pandas3 test-lowest validate: export OPENBLAS_NUM_THREADS = 1

.PHONY: demo test test-pandas3 test-lowest test-package lint docs vignettes validate benchmark

demo: .venv/has-core
	.venv/bin/python vignettes/demo.py

test: .venv/has-test .venv/has-lifelines
	.venv/bin/python $(PYTEST)

test-pandas3: .venv-pandas3/ready
	.venv-pandas3/bin/python $(PYTEST)

test-lowest: .venv-lowest/ready
	.venv-lowest/bin/python $(PYTEST)

test-package:
	PYTHON=$(PYTHON) bash .ci/package

lint: .venv/has-lint
	.venv/bin/ruff check .
	.venv/bin/ruff format --check .
	.venv/bin/mypy
	.venv/bin/lint-imports --no-cache

docs: .venv/has-docs
	.venv/bin/sphinx-build -q -W --keep-going docs build/site

vignettes: .venv/has-core
	.venv/bin/python vignettes/render.py

validate: .venv/has-core
	.venv/bin/python -m validation

benchmark: .venv/has-bench
	.venv/bin/python -m benchmarks

.PRECIOUS: .venv%/bin/python
.venv/bin/python:
	$(PYTHON) -m venv .venv
.venv%/bin/python:
	$(PYTHON) -m venv .venv$*

.venv/has-%: setup.cfg | .venv/bin/python
	.venv/bin/python -m pip install -q -e '.$(if $(filter core,$*),,[$*])'
	touch $@

.venv-pandas3/ready: setup.cfg | .venv-pandas3/bin/python
	.venv-pandas3/bin/python -m pip install -q -e '.[test]' 'pandas>=3'
	touch $@

# The lower bounds in setup.cfg, each taken exactly.
.venv-lowest/ready: setup.cfg | .venv-lowest/bin/python
	sed -n 's/^    \([A-Za-z0-9-]*\)>=/\1==/p' setup.cfg > .venv-lowest/constraints.txt
	.venv-lowest/bin/python -m pip install -q -e '.[test,lifelines]' -c .venv-lowest/constraints.txt
	touch $@
