# yaml-language-server: $schema=project.schema.json
# Run this with:  crimeflow run project.yaml
# The files in data/ are made up. Replace them with yours, and change the column names to match.
version: 2
title: "Risk, {{ current.period }}"

vars:
  # For another month:  crimeflow run project.yaml --set month=2025-01
  month: last complete month

inputs:
  incidents:
    path: data/incidents.csv   # Or one file for each month: data/*.csv
    x: longitude
    y: latitude
    crs: EPSG:4326             # Longitude and latitude. For other coordinates, give their EPSG code.
    time: date                 # Or two columns: [date, time]
  districts:
    path: data/districts.geojson   # Or a Shapefile or GeoPackage
    label: name                    # The column that names each district

measurement:
  units: km             # Or mi
  boundary: districts   # Incidents outside these polygons are dropped and counted.

routines:   # See what else there is with:  crimeflow routines
  - id: current
    title: Incidents
    routine: select
    points: incidents
    period: {end: $month, length: 12 months}
    by: offence

  - id: rates
    routine: aggregate
    points: current
    zones: districts
    rate: {column: population, per: 1000}

  - {id: burglaries, routine: select, points: current, where: {offence: Burglary}}
  - {id: other_offences, routine: select, points: current, where: {offence: {not: Burglary}}}

  - id: burglary_risk
    routine: relative_risk
    points: burglaries
    # For risk per resident, name small census areas here, and add baseline_weight: population
    baseline: other_offences
    bandwidth: 600 m
    significance: 0.01

outputs:
  folder: output/$month
  # public: {min_count: 5}   # Hides small counts and exact locations
