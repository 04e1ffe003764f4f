name: CI

on:
  push:
    branches: [main]
  pull_request:

permissions:
  contents: read

jobs:
  checks:
    runs-on: ubuntu-latest
    # Debian, for its Chromium package.
    container: python:3.11-bookworm
    timeout-minutes: 30
    steps:
      - uses: actions/checkout@v4
      # The public data sets are not in the repository (see docs/development.md), so the tests
      # that read them are skipped here, which CI=true would forbid.
      - run: env -u CI bash .ci/run
