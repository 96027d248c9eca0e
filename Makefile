# Every target sets up .venv by itself.

PYTHON ?= python3
BIN := .venv/bin
SAMPLE := sequences/bunny_qcif.yuv
SAMPLE_FPS := 10

.PHONY: demo test lint

# Encode, decode and score the bundled clip.
demo: .venv/installed
	mkdir -p build/demo
	$(BIN)/atomvc encode $(SAMPLE) --fps $(SAMPLE_FPS) --kbps 24 -o build/demo/bunny.atv
	$(BIN)/atomvc decode build/demo/bunny.atv -o build/demo/bunny.y4m
	$(BIN)/atomvc psnr $(SAMPLE) build/demo/bunny.y4m

test: .venv/installed-dev
	$(BIN)/python -m pytest

# mypy cannot follow the mapping of folders to packages, so links give it the installed shape.
lint: .venv/installed-dev
	$(BIN)/python -m ruff check .
	$(BIN)/python -m ruff format --check .
	rm -rf build/typing
	mkdir -p build/typing/atomvc
	for part in codec/* bitstream cli configs; do ln -s ../../../$$part build/typing/atomvc/; done
	MYPYPATH=build/typing $(BIN)/python -m mypy -p atomvc

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/installed: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable .
	touch $@

.venv/installed-dev: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable '.[dev]'
	touch $@ .venv/installed
