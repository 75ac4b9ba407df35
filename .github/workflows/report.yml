# Runs every check. On main it then builds the report in full and publishes it.
# To publish, set Settings > Pages > Source to "GitHub Actions".
name: Report

on:
  push:
    branches: [main]
  pull_request:
  workflow_dispatch:

permissions:
  contents: read

concurrency:
  group: report-${{ github.ref }}
  cancel-in-progress: ${{ github.event_name == 'pull_request' }}

jobs:
  build:
    runs-on: ubuntu-24.04
    container: python:3.12-bookworm # .ci/run installs Debian's Chromium
    timeout-minutes: 120
    steps:
      - uses: actions/checkout@v6
        with:
          fetch-depth: 0 # a test builds each release's project, from its commit

      - name: Let git read a checkout that belongs to the runner
        run: git config --global --add safe.directory "$GITHUB_WORKSPACE"

      # Fits and chapters are stored under hashes of their inputs, so an older cache is safe to use.
      - uses: actions/cache@v5
        with:
          path: .cache/clyde
          key: clyde-${{ github.sha }}
          restore-keys: clyde-

      - name: Run the checks
        run: .ci/run

      # A failure stops the job, so that Pages keeps a report that has the companions' results.
      - name: Fetch the companions' data
        if: github.ref == 'refs/heads/main'
        run: make data

      - name: Build the report in full
        if: github.ref == 'refs/heads/main'
        run: make book ARGS=--strict

      - uses: actions/upload-pages-artifact@v5
        if: github.ref == 'refs/heads/main'
        with:
          path: _build/html

  publish:
    if: github.ref == 'refs/heads/main'
    needs: build
    runs-on: ubuntu-24.04
    permissions:
      pages: write
      id-token: write
    environment:
      name: github-pages
      url: ${{ steps.pages.outputs.page_url }}
    steps:
      - id: pages
        uses: actions/deploy-pages@v5
