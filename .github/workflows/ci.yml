name: CI

on:
  push:
    branches: [main]
  pull_request:

permissions:
  contents: read

jobs:
  ci:
    runs-on: ubuntu-latest
    timeout-minutes: 30
    steps:
      - uses: actions/checkout@v4
        with:
          fetch-depth: 0 # .ci/run installs from a git URL, which needs the history
      - uses: actions/setup-python@v5
        with:
          # The last one is the default. The lowest versions of the dependencies run on 3.10.
          python-version: |
            3.10
            3.11
      - run: bash .ci/run
