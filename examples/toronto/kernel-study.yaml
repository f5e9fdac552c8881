# The steps of Govorov, Beconytė and Gienko's (2023) study of violent crime in Lithuania, on the
# Toronto data. That study compares violence with population; here the baseline is property crime.
# For a population that is spread over its zones, as theirs is, see the Leeds example.
version: 2
title: Kernel density of violent crime in Toronto, 2017 to 2019

inputs:
  crimes: {path: data/crimes.csv.gz, x: lon, y: lat, crs: EPSG:4326, time: [date, hour]}
  neighbourhoods: {path: data/neighbourhoods.geojson}

measurement: {units: km, boundary: neighbourhoods}
grid: {cell_size: 100 m}

routines:
  - {id: violence, routine: select, points: crimes, where: {offence: [Assault, Robbery]}}
  - {id: property, routine: select, points: crimes, where: {offence: {not: [Assault, Robbery]}}}

  # Their first step: is the pattern an even scatter?
  - {id: quadrats, routine: quadrat_test, points: violence}

  # Their table 1: bandwidths in space, in time, and for risk.
  - id: in_space
    title: Bandwidths in space
    routine: bandwidth
    points: violence
    method:
      - lcv
      - lscv
      - cvl
      - brunsdon
      - nearest_neighbor
      - normal_scale
      - scott
      - oversmooth
      - {method: bcv, matrix: diagonal}
      - {method: scv, matrix: full}
      - {method: plugin, matrix: full}
      - {method: normal_mixture, matrix: full}
      - {method: mixture, of: [lcv, normal_scale], powers: [1, 1]}
      - {method: mixture, of: [lcv, normal_scale], powers: [2, 1]}
      - {method: mixture, of: [lcv, normal_scale], powers: [1, 2]}
  - id: in_time
    title: Bandwidths in time
    routine: bandwidth
    points: violence
    axis: time
    method: [sheather_jones, shimazaki_shinomoto, scv, lcv, silverman, oversmooth]
  - id: for_risk
    title: Bandwidths for risk
    routine: bandwidth
    points: violence
    baseline: property
    method: [kelsall_diggle, hazelton, davies]

  # Their table 2: fixed, anisotropic and adaptive surfaces.
  - {id: fixed, routine: density, points: violence, bandwidth: mixture, draw: perspective}
  - id: anisotropic
    routine: density
    points: violence
    bandwidth: {method: normal_scale, matrix: full}
    draw: contours
  - {id: adaptive, routine: density, points: violence, bandwidth: {adaptive: 400 m}, edge: uniform}
  - id: adaptive_matrix
    title: Adaptive with a full matrix
    routine: density
    points: violence
    bandwidth: {adaptive: {method: normal_mixture, matrix: full}}
    draw: bubbles
  - {id: hot_areas, routine: contours, surface: adaptive, points: violence, event_share: 25%}

  # Their figure 1 and table 3: time, and space with time.
  - {id: by_date, routine: time_density, points: violence, bandwidth: {from: in_time}}
  - {id: by_hour, routine: time_density, points: violence, over: hour}
  - id: seasons
    routine: spacetime_density
    points: violence
    bandwidth: 600 m
    time_bandwidth: {from: in_time}
    every: 6 months
    edge: uniform
  - id: days
    title: The weeks around the quietest, a middling and the busiest day
    routine: spacetime_density
    points: violence
    bandwidth: 600 m
    time_kernel: wang_van_ryzin
    time_smoothing: lcv
    at_count: [lowest, median, highest]
    edge: uniform

  # Their table 4: relative risk with tolerance contours.
  - id: risk
    title: Violence relative to property crime
    routine: relative_risk
    points: violence
    baseline: property
    bandwidth: {adaptive: kelsall_diggle, jointly: true}
    significance: 0.001
  - id: risk_apart
    title: The same with a bandwidth for each set
    routine: relative_risk
    points: violence
    baseline: property
    bandwidth: 700 m
    baseline_bandwidth: 1 km
    significance: 0.001

outputs: {folder: output/kernel-study}

report:
  text: >
    This follows the steps of Govorov, Beconytė and Gienko (2023) on {{ violence.n }} assaults and
    robberies. It is a demonstration on an incomplete extract, not official statistics.
  findings: [in_space, adaptive, hot_areas, by_date, risk]
  sections:
    - {title: Choosing a bandwidth, steps: [quadrats, in_space, in_time, for_risk]}
    - title: Surfaces
      text: >
        The residuals are {{ fixed.residual }} events for the fixed surface,
        {{ anisotropic.residual }} for the anisotropic one, and {{ adaptive_matrix.residual }} for
        the adaptive one with a full matrix.
      steps: [fixed, anisotropic, adaptive, adaptive_matrix, hot_areas]
    - {title: Time, steps: [by_date, by_hour, seasons, days]}
    - {title: Risk, steps: [risk, risk_apart]}
