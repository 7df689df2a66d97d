name: Tests

on:
  push:
    branches: [main]
  pull_request:

permissions:
  contents: read

jobs:
  check:
    runs-on: ubuntu-latest
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with:
          python-version: "3.11"
      - run: pip install ".[dev]"
      - run: ruff check . && ruff format --check . && lint-imports
      - run: mypy && mypy --platform win32 && mypy --platform darwin
      - run: python .ci/wheels.py 3.11 3.13

  test:
    strategy:
      fail-fast: false
      matrix:
        os: [ubuntu-latest, windows-latest, macos-latest, macos-15-intel]
        python: ["3.11", "3.13"]
    runs-on: ${{ matrix.os }}
    timeout-minutes: 60
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with:
          python-version: ${{ matrix.python }}
      - name: Provide Qt's libraries, network namespaces and an old liblsl
        if: runner.os == 'Linux'
        run: |
          sudo apt-get update
          sudo apt-get install -y libgl1 libglib2.0-0 libfontconfig1 libdbus-1-3 libxkbcommon0
          sudo sysctl kernel.apparmor_restrict_unprivileged_userns=0
          pip install --no-deps --target "$RUNNER_TEMP/old-pylsl" pylsl==1.14.0
          echo "RTBCI_OLD_PYLSL=$RUNNER_TEMP/old-pylsl" >> "$GITHUB_ENV"
      - run: pip install ".[test]"
      - run: rtbci doctor
      - run: pytest -n 2

  arm-linux:
    runs-on: ubuntu-24.04-arm
    timeout-minutes: 20
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with:
          python-version: "3.11"
      - run: pip install .
      - run: rtbci doctor
      - run: rtbci demo --headless
