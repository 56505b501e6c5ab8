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

defaults:
  run:
    shell: bash

jobs:
  test:
    strategy:
      fail-fast: false
      matrix:
        include:
          - { os: ubuntu-24.04, command: .ci/run }
          - { os: ubuntu-24.04-arm, command: make test test-python lint }
          - { os: macos-15, command: make test test-python FEATURES= }
          - { os: windows-2025, command: cargo test --workspace --exclude forq-python --locked }
          - { os: ubuntu-24.04, command: make test-musl }
          # The oldest Rust that Cargo.toml states.
          - { os: ubuntu-24.04, command: make test, rust: "1.91" }
    name: ${{ matrix.command }} on ${{ matrix.os }} ${{ matrix.rust }}
    runs-on: ${{ matrix.os }}
    timeout-minutes: 120
    steps:
      - uses: actions/checkout@v6
      - uses: actions/setup-python@v6
        with:
          python-version: "3.12"
      - if: matrix.rust
        run: echo "RUSTUP_TOOLCHAIN=${{ matrix.rust }}" >> "$GITHUB_ENV"
      - run: rustup toolchain install "$RUSTUP_TOOLCHAIN" --profile minimal --component clippy,rustfmt
      - run: ${{ matrix.command }}

  package:
    if: github.ref_type == 'tag'
    needs: test
    runs-on: ubuntu-24.04
    timeout-minutes: 180
    steps:
      - uses: actions/checkout@v6
      - uses: actions/setup-python@v6
        with:
          python-version: "3.12"
      - run: rustup toolchain install "$RUSTUP_TOOLCHAIN" --profile minimal
      - run: make dist-all RELEASE_URL="$GITHUB_SERVER_URL/$GITHUB_REPOSITORY/releases/download/$GITHUB_REF_NAME"
      - uses: actions/upload-artifact@v6
        with:
          name: dist
          path: target/dist
          if-no-files-found: error

  # What was linked on Linux must run on the real thing. Each wheel holds the same command as its platform's archive.
  try:
    needs: package
    strategy:
      matrix:
        os: [ubuntu-24.04, macos-15, macos-15-intel, windows-2025]
    runs-on: ${{ matrix.os }}
    timeout-minutes: 30
    steps:
      - uses: actions/checkout@v6
      - uses: actions/setup-python@v6
        with:
          python-version: "3.12"
      - uses: actions/download-artifact@v7
        with:
          name: dist
          path: dist
      - run: pip install --no-index --only-binary forq --find-links dist forq
      - run: python -c 'import forq; assert forq.compile(".a + 1").input({"a":1}).all() == [2]'
      - name: Run the filter tests
        env:
          TZ: UTC
          LC_ALL: C
          PAGER: less
        run: |
          # That file has the last digits of glibc's maths.
          rm tests/filters/system.test
          for file in tests/filters/*.test; do forq -L tests/filters/modules --run-tests "$file"; done

  release:
    needs: try
    runs-on: ubuntu-24.04
    permissions:
      contents: write
    steps:
      - uses: actions/download-artifact@v7
        with:
          name: dist
          path: dist
      - run: gh release create "$GITHUB_REF_NAME" --repo "$GITHUB_REPOSITORY" --draft dist/*
        env:
          GH_TOKEN: ${{ github.token }}
