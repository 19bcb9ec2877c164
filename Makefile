PYTHON ?= python3
BIN := .venv/bin
EXTENSION := python/adaridge/_core.abi3.so
RUST_SOURCES := Cargo.toml Cargo.lock $(shell find rust -name '*.rs' -o -name Cargo.toml)
export VIRTUAL_ENV := $(CURDIR)/.venv
export PATH := $(VIRTUAL_ENV)/bin:$(PATH)
export PYO3_PYTHON := $(VIRTUAL_ENV)/bin/python

.PHONY: build demo test bench paper dist lint format

build: $(EXTENSION)

.venv/ready: pyproject.toml
	test -x $(BIN)/python || $(PYTHON) -m venv .venv
	$(BIN)/pip install --quiet 'maturin>=1.9,<2'
	PIP_QUIET=1 $(BIN)/maturin develop --release --quiet --extras dev
	touch $@

$(EXTENSION): .venv/ready $(RUST_SOURCES)
	$(BIN)/maturin develop --release --quiet --skip-install
	touch $@

demo: build
	mkdir -p build
	$(BIN)/adaridge segment docs/examples/tumour.cnr -o build/tumour.cns --plot build/tumour.png
	@echo 'Wrote build/tumour.cns and build/tumour.png'

# Naming the whole workspace gives the dependencies the extension's features, so they are built only once.
test: build
	cargo test --release --workspace
	$(BIN)/pytest --numprocesses=auto --maxprocesses=4 --dist=loadfile

paper: build
	OMP_NUM_THREADS=1 PYTHONPATH=studies $(BIN)/python -m paper $(ARGS)

dist: build
	rm -rf dist
	$(BIN)/maturin build --release --quiet --out dist
	$(BIN)/maturin sdist --out dist
	.ci/try-package dist/*.whl

bench: build
	$(BIN)/python studies/benchmarks/run.py $(ARGS)

lint: build
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	cargo fmt --check
	cargo clippy --release --all-targets -- -D warnings

format: .venv/ready
	cargo fmt
	$(BIN)/ruff format --quiet .
	$(BIN)/ruff check --quiet --fix .
