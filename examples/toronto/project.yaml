# The monthly report for Toronto. For another month: crimeflow run project.yaml --set month=2019-08
version: 2
title: "Toronto crime report, {{ current.period }}"
vars:
  month: 2019-07
  offences: [Robbery, Auto Theft, Break and Enter]

inputs:
  crimes:
    path: data/crimes.csv.gz
    x: lon
    y: lat
    crs: EPSG:4326
    time: [date, hour]
    derive:
      kind: {from: offence, groups: {Violent: [Assault, Robbery], Property: ["*Theft*", Break and Enter]}}
  neighbourhoods: {path: data/neighbourhoods.geojson, label: name}

measurement: {units: km, boundary: neighbourhoods}
grid: {cell_size: 100 m}

routines:
  - {id: current, title: Major crimes, routine: select, points: crimes, period: $month, by: offence}
  - {id: year, routine: select, points: crimes, period: {end: $month, length: 12 months}}

  - id: sheet
    title: Offences and neighbourhoods
    routine: compstat
    points: crimes
    until: $month
    spans: [7 days, month, year_to_date]
    by: [kind, offence]
    zones: neighbourhoods
  - {id: by_offence, title: Offences, routine: compare_periods, points: crimes, period: $month, by: offence}
  - id: by_area
    title: Changes by neighbourhood
    routine: compare_periods
    points: crimes
    period: $month
    zones: neighbourhoods
    against: [usual, year_to_date]
    top: 5
  - {id: months, title: Trend, routine: trend, points: crimes, until: $month}
  - {id: week, title: Days and hours, routine: time_profile, points: year}

  - {id: per_area, title: Neighbourhoods, routine: aggregate, points: current, zones: neighbourhoods}
  - {id: all_map, title: Concentration, routine: density, points: current, kernel: quartic, bandwidth: 1 km}
  - {id: repeats, title: Repeat locations, routine: mode, points: current}
  - {id: spread, title: Centre and spread, routine: centrography, points: current, by: offence}

  - id: hot_spots
    title: Hot spots
    routine: nnh
    points: current
    threshold: 400 m
    min_points: 15
    simulations: 199
    draw_over: all_map
  - {id: cells, routine: aggregate, points: current, hexagons: 1 km}
  - {id: hot_cells, title: Hot districts, routine: getis_ord, zones: cells, value: count}

  - {id: shifts, title: Hot spots over time, routine: hotspot_change, points: crimes, period: $month, hexagons: 750 m}
  - {id: few_places, title: Few places, routine: concentration, points: current, top: 5}

  # Maps made from the six months before, scored on this one.
  - {id: earlier, routine: select, points: crimes, period: {end: $month, length: 6 months, shift: -1 month}}
  - {id: earlier_fine, routine: density, points: earlier, kernel: quartic, bandwidth: 200 m}
  - {id: earlier_broad, routine: density, points: earlier, kernel: quartic, bandwidth: 1 km}
  - {id: earlier_spots, routine: nnh, points: earlier, threshold: 400 m, min_points: 40}
  - id: accuracy
    title: How well earlier maps did
    routine: hotspot_accuracy
    points: current
    surfaces: {200 m kernel: earlier_fine, 1 km kernel: earlier_broad}
    areas: {Nnh clusters: earlier_spots.hulls}

  - {id: break_ins, routine: select, points: year, where: {offence: Break and Enter}}
  - {id: alerts, title: Rises in break-ins, routine: scan, points: break_ins}
  - {id: near_repeats, title: Repeat break-ins, routine: near_repeat, points: break_ins}

  - {id: nights, routine: select, points: current, hours: 22..3}
  - {id: night_cells, title: Crime at night, routine: aggregate, points: nights, hexagons: 1 km, top: 5}

  - foreach: {offence: $offences}
    routines:
      - {id: $offence, routine: select, points: current, where: {offence: $offence}}
      - id: ${offence}_map
        title: $offence
        routine: density
        points: $offence
        kernel: quartic
        bandwidth: 1.5 km

outputs: {folder: output/$month, vector: [gpkg], raster: [tif], table: [csv, xlsx]}

report:
  formats: [html, md, pdf, docx]
  text: >
    A demonstration on an incomplete extract of Toronto Police Service data on major crimes, and not
    official statistics.
  findings: [sheet, by_area, months, alerts, hot_spots, shifts]
  brief: [sheet, alerts, hot_spots]
  words: {event: crime, zone: neighbourhood}
  sections:
    - title: What changed
      steps: [sheet, by_offence, by_area, months, current]
    - title: Where
      text: >
        The police move each crime to the nearest intersection, so a location stands for the
        blocks around it. Neighbourhood outlines are approximate.
      steps: [per_area, all_map, repeats, spread]
    - title: Where to focus
      steps: [alerts, hot_spots, shifts, hot_cells, few_places, accuracy, near_repeats]
    - title: When
      text: "{{ nights.n }} crimes, or {{ nights.share }} of the total, took place from 22:00 to 03:59."
      steps: [week, night_cells]
    - title: By offence
      text: Each map has its own colour scale.
      steps: [robbery_map, auto_theft_map, break_and_enter_map]
