# Checks the project on a merge request, and rebuilds the report on a schedule.
# Add a monthly schedule under Build > Pipeline schedules, such as 0 6 3 * *.
# Set the CI/CD variable CRIMEFLOW_SOURCE to what pip should install: the path of a wheel in this
# repository, or git+ followed by the address of your copy of crimeflow.
default:
  image: python:3.11
  before_script:
    - pip install "${CRIMEFLOW_SOURCE:?Set the variable CRIMEFLOW_SOURCE}"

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
