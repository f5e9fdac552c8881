# Crime in Leeds relative to residents, from the monthly files as data.police.uk publishes them.
version: 2
title: "Crime and residents in Leeds, {{ current.period }}"
vars: {month: last complete month}

inputs:
  crimes:
    path: data/*-west-yorkshire-street.csv.gz
    x: Longitude
    y: Latitude
    crs: EPSG:4326
    time: Month
    label: Location
  areas: {path: data/areas.geojson, join: {table: census, key: code}}
  census: {path: data/population.csv}

measurement: {units: km, boundary: areas, crs: EPSG:27700}
grid: {cell_size: 100 m}

routines:
  - {id: current, title: Recorded crime, routine: select, points: crimes, period: $month, by: Crime type}
  - id: year_before
    routine: select
    points: crimes
    period: {end: $month, length: 1 month, shift: -1 year}
  - {id: burglary, routine: select, points: current, where: {Crime type: Burglary}}

  - id: rates
    title: Census areas
    routine: aggregate
    points: current
    zones: areas
    rate: {column: population, per: 1000}

  - id: per_resident
    title: All crime per resident
    routine: dual_density
    points: current
    baseline: areas
    baseline_weight: population
    bandwidth: 1200 m
    per: 1000

  - id: burglary_risk
    title: Burglary risk
    routine: relative_risk
    points: burglary
    baseline: areas
    baseline_weight: population
    bandwidth: {adaptive: 800 m}
    significance: 0.01

  - id: burglary_spots
    title: Burglary hot spots
    routine: nnh
    points: burglary
    baseline: areas
    baseline_weight: population
    bandwidth: {adaptive: 800 m}
    min_points: 6
    simulations: 999
    draw_over: burglary_risk.log_risk

  - {id: rate_clusters, title: Clusters of high rates, routine: local_moran, zones: rates, value: rate, standardize: true}

  # The data has only the Julys, and no days.
  - {id: by_type, title: Kinds of crime, routine: compare_periods, points: crimes, period: $month, by: Crime type, against: last_year}
  - {id: shifts, title: Hot spots over three years, routine: hotspot_change, points: crimes, period: $month, periods: 3, every: 1 year, hexagons: 750 m}
  - {id: few_places, title: Few places, routine: concentration, points: current}
  - {id: earlier_map, routine: density, points: year_before, kernel: quartic, bandwidth: 300 m}
  - {id: accuracy, title: How well last year's map did, routine: hotspot_accuracy, points: current, surfaces: {Kernel: earlier_map}}

  - id: change
    title: Change in a year
    routine: dual_density
    points: current
    baseline: year_before
    bandwidth: 500 m
    operation: relative_difference

  - {id: repeats, title: Repeat locations, routine: mode, points: current}

outputs: {folder: output/$month}

report:
  words: {event: crime}
  text: >
    Rates are for the residents of the 2011 census. Places with many visitors and few residents,
    such as the city centre, get high rates that overstate the risk to any one person.
  findings: [by_type, shifts, rates, per_resident, burglary_risk, burglary_spots]
  sections:
    - {title: How much, steps: current}
    - title: Relative to residents
      text: Each census area's residents are spread evenly over it, so the countryside is rough.
      steps: [rates, rate_clusters, per_resident, burglary_risk, burglary_spots]
    - title: "Against {{ year_before.period }}"
      text: "There were {{ year_before.n }} crimes then. Red is more now, and blue is fewer."
      steps: [by_type, change, shifts]
    - {title: Places, steps: [repeats, few_places, accuracy]}
