# Every target sets up .venv by itself.

PYTHON ?= python3
BIN := .venv/bin
SAMPLE := sequences/bunny_qcif.yuv
SAMPLE_FPS := 10
SAMPLE_RATES := 12,24,48,96

# What `make bench` measures, and where it keeps the curves: see benchmarks/README.md.
CLIPS ?= $(SAMPLE)
RESULTS ?= benchmarks/$$(basename "$(CLIPS)" .yuv)
PRESETS ?= medium,fast,best
PEERS ?= x264,x265,svt-8,svt-4,svt-2,libaom-4,libaom
FFMPEG ?=
OPTIONS ?=

# What `make fuzz` runs: with bounds checks in Python, and between guard pages in C.
INPUTS ?= 100000
GUARDED_INPUTS ?= 20000
SEED ?= 0

# What `make matrix` runs: all, newest or a list such as 3.11,3.13; newest, lowest or both.
PYTHONS ?= all
LIBRARIES ?= both
TESTS ?=

# What `make test-training` installs. Name a CPU build to save several gigabytes.
TORCH ?= torch

# The folders that `make tables` trains on, and for how long.
FOOTAGE ?=
EFFORT ?= 1.5

.PHONY: demo test matrix test-windows test-arm test-training tables fuzz golden lint lint-js \
	bench papers wheel

# Encode, decode and score the bundled clip.
demo: .venv/installed
	mkdir -p build/demo
	$(BIN)/atomvc encode $(SAMPLE) --fps $(SAMPLE_FPS) --kbps 24 -o build/demo/bunny.atv
	$(BIN)/atomvc decode build/demo/bunny.atv -o build/demo/bunny.y4m
	$(BIN)/atomvc psnr $(SAMPLE) build/demo/bunny.y4m

test: .venv/installed-dev
	$(BIN)/python -m pytest --numprocesses auto --maxprocesses 4 --dist loadfile

# The tests again, on each Python and at both ends of the libraries' ranges.
matrix:
	$(PYTHON) -m tests.matrix --pythons $(PYTHONS) --libraries $(LIBRARIES) -- $(TESTS)

# A part of the tests under Wine or qemu-user, or those named in TESTS: see docs/platforms.md.
test-windows test-arm: .venv/installed-dev
	$(BIN)/python -m tests.emulated $(@:test-%=%) $(TESTS)

# The tests that `make test` skips for want of PyTorch.
test-training: build/training/installed
	build/training/bin/python -m pytest tests/tools/train

# Train table set 2 again from set 1, into build/tables: see docs/training.md. It can be stopped,
# and goes on where it was. Remove that folder to start afresh.
TABLE_STAGES := ofm transform-models ofm-refit gabor full_filter dictionary models \
	full_filter light_filter models large_filter key_filter

tables: build/training/installed | build/tables
	build/training/bin/atomvc train $(FOOTAGE) -o build/tables --seed 3 --effort $(EFFORT) --resume \
		$(addprefix --stage ,$(TABLE_STAGES))

build/tables:
	mkdir -p build
	cp -r codec/core/tables/set1 $@

# A wheel in dist/ for this platform and Python, with its kernels compiled: see docs/compiling.md.
wheel: .venv/installed-dev
	$(BIN)/python -m release.wheel dist

fuzz: .venv/installed
	$(BIN)/python -m tests.fuzz --inputs $(INPUTS) --seed $(SEED)
	$(BIN)/python -m tests.fuzz.guarded --inputs $(GUARDED_INPUTS) --seed $(SEED)

# Make the newest format's golden streams. It refuses once that format is released.
golden: .venv/installed
	$(BIN)/python -m tests.golden

# mypy cannot follow the mapping of folders to packages, so links give it the installed shape.
lint: .venv/installed-dev
	$(BIN)/python -m ruff check .
	$(BIN)/python -m ruff format --check .
	rm -rf build/typing
	mkdir -p build/typing/atomvc
	for part in codec/* bitstream cli configs; do ln -s ../../../$$part build/typing/atomvc/; done
	MYPYPATH=build/typing $(BIN)/python -m mypy -p atomvc

# eslint and tsc, on the decoder's ES module, the player and the examples. This needs node and npm.
lint-js: node_modules/installed
	npm run --silent lint

bench: .venv/installed
	set -- $(if $(filter $(SAMPLE),$(CLIPS)),--fps $(SAMPLE_FPS) --kbps $(SAMPLE_RATES)); \
	if [ -f "$(CLIPS)/rates.csv" ]; then set -- --rates "$(CLIPS)/rates.csv"; fi; \
	$(BIN)/atomvc bench "$(CLIPS)" "$$@" --preset $(PRESETS) --peers $(PEERS) \
		$(if $(FFMPEG),--ffmpeg "$(FFMPEG)") --threads 1 --no-picture -o "$(RESULTS)" $(OPTIONS)

# Rerun the papers' comparisons, or only those named in PAPERS: see docs/papers.md.
papers: .venv/installed
	$(BIN)/python -m benchmarks.papers "$(CLIPS)" $(PAPERS)

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/installed: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable .
	touch $@

.venv/installed-dev: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable '.[dev]'
	touch $@ .venv/installed

build/training/installed: pyproject.toml
	$(PYTHON) -m venv build/training
	build/training/bin/python -m pip install --quiet '$(TORCH)' pytest --editable '.[train]'
	build/training/bin/python -c 'import torch'
	touch $@

node_modules/installed: package.json package-lock.json
	npm ci --ignore-scripts --no-audit --no-fund
	touch $@
