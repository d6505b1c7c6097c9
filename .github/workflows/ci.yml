# Every check is in .ci/run, so that it runs the same on a contributor's machine.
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
    container: golang:1.26-bookworm # Debian 12, whose packages .ci/run installs
    timeout-minutes: 45
    env:
      # The checkout belongs to another user than the container's, which git would refuse.
      GIT_CONFIG_COUNT: 1
      GIT_CONFIG_KEY_0: safe.directory
      GIT_CONFIG_VALUE_0: "*"
    steps:
      - uses: actions/checkout@v4
        with:
          fetch-depth: 0 # the check of exported names needs the released commit
      - run: .ci/run
