# yaml-language-server: $schema=project.schema.json
# Run this with:  crimeflow run project.yaml
# The files in data/ are made up. Replace them with yours, and change the column names to match.
version: 2
title: "Hot spots, {{ current.period }}"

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
    period: {end: $month, length: 3 months}
    by: offence

  - id: density
    routine: density
    points: current
    kernel: quartic
    bandwidth: 600 m   # Wider gives a smoother map.

  - id: hot_spots
    routine: nnh
    points: current
    threshold: 250 m   # How close events must be
    min_points: 10
    simulations: 199
    draw_over: density

  - id: over_time
    routine: hotspot_change
    points: incidents
    period: {end: $month, length: 3 months}
    periods: 4
    hexagons: 500 m
    area_share: 5%

  - id: few_places
    routine: concentration
    points: current

outputs:
  folder: output/$month
  # public: {min_count: 5}   # Hides small counts and exact locations
