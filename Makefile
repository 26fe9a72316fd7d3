PYTHON ?= python3
BIN := .venv/bin
INSTALLED := .venv/.installed
PACKAGES := edge firmware_bridge trainer export cli

.PHONY: install demo test test-gpu lint typecheck

install: $(INSTALLED)

$(INSTALLED): pyproject.toml setup.py requirements.txt $(wildcard edge/backends/native/*.c edge/backends/native/engine/*)
	test -x $(BIN)/python || $(PYTHON) -m venv .venv
	$(BIN)/pip install --quiet --constraint requirements.txt --editable ".[dev]"
	touch $@

demo: install
	$(BIN)/edgecast demo -o demo

test: install
	$(BIN)/pytest --numprocesses 2 --dist loadfile -m "not gpu"

test-gpu: install
	$(BIN)/pytest -m gpu

lint: install typecheck
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .

# mypy needs the folders under their import name, which only the wheel has.
typecheck: install
	mkdir -p .cache/typecheck/edgecast
	$(foreach package,$(PACKAGES),ln -sfn ../../../$(package) .cache/typecheck/edgecast/$(package);)
	cd .cache/typecheck && ../../$(BIN)/mypy --config-file ../../pyproject.toml $(PACKAGES:%=-p edgecast.%)
