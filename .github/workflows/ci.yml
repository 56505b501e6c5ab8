name: CI

on:
  push:
    branches: [main]
    tags: ["v*"]
  pull_request:

permissions:
  contents: read

env:
  RUSTUP_TOOLCHAIN: "1.95"

jobs:
  test:
    strategy:
      fail-fast: false
      matrix:
        include:
          - { os: ubuntu-24.04, command: .ci/run }
          - { os: ubuntu-24.04-arm, command: .ci/run }
          - { os: macos-15, command: make test test-python FEATURES= }
          - { os: ubuntu-24.04, command: make check-macos }
    name: ${{ matrix.command }} on ${{ matrix.os }}
    runs-on: ${{ matrix.os }}
    timeout-minutes: 90
    steps:
      - uses: actions/checkout@v5
      - uses: actions/setup-python@v6
        with:
          python-version: "3.12"
      - run: rustup toolchain install "$RUSTUP_TOOLCHAIN" --profile minimal --component clippy,rustfmt
      - run: ${{ matrix.command }}

  # What is built on Linux needs at least the builder's glibc, so these are the oldest images.
  package:
    if: github.ref_type == 'tag'
    needs: test
    strategy:
      matrix:
        os: [ubuntu-22.04, ubuntu-22.04-arm, macos-15, macos-15-intel]
    runs-on: ${{ matrix.os }}
    timeout-minutes: 90
    steps:
      - uses: actions/checkout@v5
      - uses: actions/setup-python@v6
        with:
          python-version: "3.12"
      - run: rustup toolchain install "$RUSTUP_TOOLCHAIN" --profile minimal
      - run: make dist test-wheel
      - name: Tag the wheel with the glibc that it needs
        if: runner.os == 'Linux'
        run: |
          target/python/bin/pip install auditwheel patchelf
          PATH="$PWD/target/python/bin:$PATH" auditwheel repair --wheel-dir target/wheels target/wheels/*.whl
          rm target/wheels/*-linux_*.whl
      - run: mkdir packages && mv target/dist/*.tar.gz target/wheels/*.whl packages
      - uses: actions/upload-artifact@v4
        with:
          name: ${{ matrix.os }}
          path: packages
          if-no-files-found: error

  release:
    needs: package
    runs-on: ubuntu-24.04
    permissions:
      contents: write
    steps:
      - uses: actions/download-artifact@v5
        with:
          path: packages
          merge-multiple: true
      - run: gh release create "$GITHUB_REF_NAME" --repo "$GITHUB_REPOSITORY" --draft packages/*
        env:
          GH_TOKEN: ${{ github.token }}
