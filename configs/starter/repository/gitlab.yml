# Checks the project on a merge request, and rebuilds the report on a schedule.
#
# KEEP THIS REPOSITORY PRIVATE if it holds incident data. In a public one, anyone can read the data,
# its whole history, the logs of these jobs and the reports that they make.
#
# Add a monthly schedule under Build > Pipeline schedules, such as 0 6 3 * *.
# Set the CI/CD variable CRIMEFLOW_SOURCE to what pip should install: the path of a wheel in this
# repository, or git+ADDRESS@COMMIT for your copy of crimeflow. crimeflow-versions.txt pins the
# libraries, so that the figures do not move with them.
# For an input with `sql: {url_from: CRIME_DB}`, add its URL as the masked variable CRIME_DB: it is
# a secret, and must not be written here.
default:
  image: python:3.11
  before_script:
    - pip install -c crimeflow-versions.txt "${CRIMEFLOW_SOURCE:?Set the variable CRIMEFLOW_SOURCE}" sqlalchemy "psycopg[binary]"

check:
  rules:
    - if: $CI_PIPELINE_SOURCE == "merge_request_event"
  script:
    - crimeflow check project.yaml

report:
  rules:
    - if: $CI_PIPELINE_SOURCE == "schedule" || $CI_PIPELINE_SOURCE == "web"
  script:
    - crimeflow run project.yaml
  artifacts:
    paths: [output/]
    expire_in: never
    access: developer
