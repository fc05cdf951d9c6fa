PYTHON ?= python3
QUICK ?= tests/core tests/physics tests/scenarios
INSTALL = -m pip install --quiet --disable-pip-version-check

.PHONY: demo quick test test-integrations

demo: .venv/installed
	.venv/bin/python train.py

quick: .venv/installed-test
	.venv/bin/pytest -q -n auto --dist loadfile -m "not slow" $(QUICK)

test: .venv/installed-test
	.venv/bin/ruff check .
	.venv/bin/ruff format --check .
	.venv/bin/mypy
	.venv/bin/pytest -q -n auto --dist loadfile

test-integrations: .venv-integrations/installed
	.venv-integrations/bin/python tests/integrations/offline.py -m pytest -q -rs tests/integrations
	.venv-integrations/bin/pytest -q -n auto tests/experiments/contract

.venv/bin/python .venv-integrations/bin/python: %/bin/python:
	$(PYTHON) -m venv $*

.venv/installed: pyproject.toml constraints.txt | .venv/bin/python
	.venv/bin/python $(INSTALL) -c constraints.txt -e .
	touch $@

.venv/installed-test: pyproject.toml constraints.txt | .venv/bin/python
	.venv/bin/python $(INSTALL) -c constraints.txt -e '.[test]'
	touch $@ .venv/installed

.venv-integrations/installed: pyproject.toml constraints.txt constraints-integrations.txt | .venv-integrations/bin/python
	grep -hv '^gymnasium=' constraints.txt constraints-integrations.txt > $(@D)/constraints.txt
	$(@D)/bin/python $(INSTALL) -c $(@D)/constraints.txt -e '.[integrations]' hypothesis pytest pytest-xdist
	touch $@
