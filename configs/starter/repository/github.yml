# Checks the project on a pull request, and rebuilds the report each month.
#
# KEEP THIS REPOSITORY PRIVATE if it holds incident data. In a public one, anyone can read the data,
# its whole history, the logs of these jobs and the reports that they make.
#
# Set the repository variable CRIMEFLOW_SOURCE to what pip should install: the path of a wheel in
# this repository, or git+ADDRESS@COMMIT for your copy of crimeflow. crimeflow-versions.txt pins the
# libraries, so that the figures do not move with them.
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
    runs-on: ubuntu-24.04
    env:
      CRIMEFLOW_SOURCE: ${{ vars.CRIMEFLOW_SOURCE }}
    steps:
      - uses: actions/checkout@v6
      - uses: actions/setup-python@v6
        with:
          python-version: "3.11"
      - run: pip install -c crimeflow-versions.txt "${CRIMEFLOW_SOURCE:?Set the variable CRIMEFLOW_SOURCE}" sqlalchemy "psycopg[binary]"
      - run: crimeflow check project.yaml
        env:
          # For an input with `sql: {url_from: CRIME_DB}`, add its URL as a repository secret.
          CRIME_DB: ${{ secrets.CRIME_DB }}
      - if: github.event_name != 'pull_request'
        run: crimeflow run project.yaml
        env:
          CRIME_DB: ${{ secrets.CRIME_DB }}
      - if: github.event_name != 'pull_request'
        uses: actions/upload-artifact@v7
        with:
          name: report
          path: output/
          if-no-files-found: error
          # GitHub then DELETES the report. File each one elsewhere, or keep output/ in git.
          retention-days: 90
