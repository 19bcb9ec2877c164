PYTHON ?= python3
BIN := .venv/bin
EXTENSION := python/adaridge/_core.abi3.so
RUST_SOURCES := Cargo.toml Cargo.lock $(shell find rust -name '*.rs' -o -name Cargo.toml)
export VIRTUAL_ENV := $(CURDIR)/.venv
export PATH := $(VIRTUAL_ENV)/bin:$(PATH)
export PYO3_PYTHON := $(VIRTUAL_ENV)/bin/python
export PIP_DISABLE_PIP_VERSION_CHECK := 1

# The extra that a first build installs while Rust compiles.
EXTRA := dev

# Installs the dependencies and an extra, without building the package.
install = $(BIN)/python -c 'import tomllib; project = tomllib.load(open("pyproject.toml", "rb"))["project"]; print(*project["dependencies"], *project["optional-dependencies"]["$(1)"], sep="\n")' \
	> .venv/$(1).txt && $(BIN)/pip install --quiet --no-compile --requirement .venv/$(1).txt

.PHONY: build demo test bench paper docs dist wheel lint format

build: $(EXTENSION) .venv/with-dev

.venv/ready: pyproject.toml
	@PYTHON=$(PYTHON) .ci/check-tools
	@echo '[1/3] Making a Python environment in .venv'
	@test -x $(BIN)/python || $(PYTHON) -m venv .venv
	@$(BIN)/pip install --quiet 'maturin>=1.9,<2'
	@echo '[2/3] Compiling Rust while the Python packages install. The last three crates take longest.'
	@($(call install,$(EXTRA))) & $(BIN)/maturin develop --release --skip-install; \
		compiled=$$?; wait $$! && exit $$compiled
	@echo '[3/3] Installing adaridge into .venv'
	@PIP_QUIET=1 $(BIN)/maturin develop --release --quiet
	@touch $@

.venv/with-%: .venv/ready
	@echo 'Installing the packages of the extra "$*"'
	@$(call install,$*)
	@touch $@

$(EXTENSION): .venv/ready $(RUST_SOURCES)
	@.ci/check-tools
	$(BIN)/maturin develop --release --skip-install
	@touch $@

demo: EXTRA := plot
demo: $(EXTENSION)
	@mkdir -p build
	$(BIN)/adaridge segment docs/examples/tumour.cnr -o build/tumour.cns --plot build/tumour.png
	@echo 'Wrote build/tumour.cns and build/tumour.png'

# Naming the whole workspace gives the dependencies the extension's features, so they are built only once.
test: build
	cargo test --release --workspace
	$(BIN)/pytest --numprocesses=auto --maxprocesses=4 --dist=loadfile

paper: build
	OMP_NUM_THREADS=1 PYTHONPATH=studies $(BIN)/python -m paper $(ARGS)

docs: build .venv/with-docs
	$(BIN)/sphinx-build --quiet --fail-on-warning --fresh-env --conf-dir docs . build/site
	cp build/site/README.html build/site/index.html
	@echo 'Open build/site/index.html'

dist: build
	rm -rf dist
	$(BIN)/maturin build --release --quiet --out dist
	$(BIN)/maturin sdist --out dist
	.ci/try-package dist/*.whl

# Zig links against glibc 2.17, whatever this system has, so that the wheel suits old clusters.
wheel: .venv/with-wheel
	$(BIN)/maturin build --release --zig --compatibility manylinux2014 --out dist
	.ci/try-package dist/*manylinux2014*.whl

bench: build
	$(BIN)/python studies/benchmarks/run.py $(ARGS)

lint: build
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/check-jsonschema --builtin-schema vendor.github-workflows .github/workflows/*.yml
	cargo fmt --check
	cargo clippy --release --all-targets -- -D warnings

format: .venv/with-dev
	cargo fmt
	$(BIN)/ruff format --quiet .
	$(BIN)/ruff check --quiet --fix .
