# Checks the project on a pull request, and rebuilds the report each month.
# Set the repository variable CRIMEFLOW_SOURCE to what pip should install: the path of a wheel in
# this repository, or git+ followed by the address of your copy of crimeflow.
name: report
on:
  pull_request:
  workflow_dispatch:
  schedule:
    - cron: "0 6 3 * *"   # The 3rd of each month, 06:00 UTC
permissions:
  contents: read
jobs:
  report:
    runs-on: ubuntu-latest
    env:
      CRIMEFLOW_SOURCE: ${{ vars.CRIMEFLOW_SOURCE }}
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with:
          python-version: "3.11"
      - run: pip install "${CRIMEFLOW_SOURCE:?Set the variable CRIMEFLOW_SOURCE}"
      - run: crimeflow check project.yaml
      - if: github.event_name != 'pull_request'
        run: crimeflow run project.yaml
      - if: github.event_name != 'pull_request'
        uses: actions/upload-artifact@v4
        with:
          name: report
          path: output/
