# yaml-language-server: $schema=project.schema.json
# Run this with:  crimeflow run project.yaml
# The files in data/ are made up. Replace them with yours, and change the column names to match.
version: 2
title: "Crime report, {{ current.period }}"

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
  - id: sheet
    title: Offences and districts
    routine: compstat   # The month and the year to date, against last year
    points: incidents
    until: $month
    by: offence
    zones: districts
    # year_start: April

  - {id: year, routine: select, points: incidents, period: {end: $month, length: 12 months}}
  - {id: alerts, title: Places on the rise, routine: scan, points: year}

  - id: trend
    routine: trend
    points: incidents
    until: $month

  - id: current
    title: Incidents
    routine: select
    points: incidents
    period: $month
    by: offence

  - id: concentration
    title: Where
    routine: density
    points: current
    kernel: quartic
    bandwidth: 800 m   # Wider gives a smoother map.

  - id: repeat_locations
    routine: mode
    points: current

  - id: days_and_hours
    routine: time_profile
    points: current

report:
  formats: [html, md, pdf, docx]
  brief: [sheet, alerts, concentration]   # Also writes brief.pdf and so on: a few pages to send.
  words: {event: incident, zone: district}
  # logo: badge.png
  # language: es   # Or fr
  sections:
    - {title: What changed, steps: [sheet, trend, alerts]}
    - {title: Where and when, steps: [concentration, repeat_locations, days_and_hours]}
    - {title: Districts, steps: [sheet, concentration], per: districts}

outputs:
  folder: output/$month
  table: [csv, xlsx]
  # public: {min_count: 5}   # Hides small counts and exact locations
