# yaml-language-server: $schema=project.schema.json
# Run this with:  crimeflow run project.yaml
# The files in data/ are made up. Replace them with yours, and change the column names to match.
version: 2
title: "Weekly crime report, to {{ sheet.until }}"

vars:
  # For another week:  crimeflow run project.yaml --set until=2025-02-16
  until: last complete week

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
    routine: compstat   # The last 7 days, 28 days and the year to date, against last year
    points: incidents
    until: $until
    by: offence
    zones: districts

  - {id: year, routine: select, points: incidents, period: {end: $until, length: 52 weeks}}
  - {id: alerts, title: Places on the rise, routine: scan, points: year}
  - {id: weeks, title: Week by week, routine: trend, points: incidents, every: week, until: $until}

  - {id: current, routine: select, points: incidents, period: {end: $until, length: 28 days}}
  - id: concentration
    title: The last 28 days
    routine: density
    points: current
    kernel: quartic
    bandwidth: 800 m   # Wider gives a smoother map.
  - {id: repeat_locations, routine: mode, points: current}

report:
  formats: [html, pdf]   # Also md and docx
  brief: [sheet, alerts, concentration]
  words: {event: incident, zone: district}
  sections:
    - {title: What changed, steps: [sheet, alerts, weeks]}
    - {title: Where, steps: [concentration, repeat_locations]}

outputs:
  folder: output/$until
  table: [csv, xlsx]
