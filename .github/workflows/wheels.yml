name: Wheels

on:
  push:
    tags: ["v*"]
  workflow_dispatch:

permissions:
  contents: read

defaults:
  run:
    shell: bash

env:
  PYTHON: python

jobs:
  build:
    name: ${{ matrix.name }}
    runs-on: ${{ matrix.runner }}
    timeout-minutes: 40
    strategy:
      fail-fast: false
      # One wheel for each platform serves every Python from 3.11 on.
      matrix:
        include:
          - { name: linux-x86_64, runner: ubuntu-latest, command: build --release --zig --compatibility manylinux2014 }
          - { name: linux-aarch64, runner: ubuntu-24.04-arm, command: build --release --zig --compatibility manylinux2014 }
          - { name: macos-arm64, runner: macos-latest, command: build --release }
          - { name: macos-x86_64, runner: macos-15-intel, command: build --release }
          - { name: windows-x86_64, runner: windows-latest, command: build --release }
          - { name: sdist, runner: ubuntu-latest, command: sdist }
    steps:
      - uses: actions/checkout@v5
        with:
          persist-credentials: false
      - uses: actions/setup-python@v6
        with:
          python-version: "3.11"
      - run: rustup update stable && rustup default stable
      - run: python -m pip install 'maturin[zig]>=1.9,<2'
      - run: maturin ${{ matrix.command }} --out dist
      - run: .ci/try-package dist/*
      - uses: actions/upload-artifact@v4
        with:
          name: ${{ matrix.name }}
          path: dist/*
          if-no-files-found: error
