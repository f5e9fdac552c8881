# Run this with:  crimeflow run project.yaml
# The files in data/ are made up. Replace them with yours, and change the column names to match.
version: 1
title: "Crime report, {{ current.period }}"

vars:
  month: 2025-01   # For another month:  crimeflow run project.yaml --set month=2025-02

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
    period: $month
    by: offence

  - id: per_district
    title: Districts
    routine: aggregate
    points: current
    zones: districts

  - id: concentration
    routine: density
    points: current
    kernel: quartic
    bandwidth: 800 m   # Wider gives a smoother map.

  - id: repeat_locations
    routine: mode
    points: current

outputs:
  folder: output/$month
