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
    # The script installs Chromium with apt-get, which needs Debian and root.
    container: python:3.11
    timeout-minutes: 60
    steps:
      - uses: actions/checkout@v4
      - run: .ci/run
        env:
          CPU_TORCH_INDEX: https://download.pytorch.org/whl/cpu
