version: 2
title: Crime along the streets of Mesa

inputs:
  crimes: {path: data/crimes.shp}
  streets: {path: data/streets.shp}

# These crimes are placed at their addresses, some of which stand well back from the street.
measurement: {units: mi, streets: streets, snap: 350 ft, junction: 30 ft}

routines:
  - {id: blocks, routine: segments, points: crimes, details: 2}
  - {id: along_streets, routine: network_density, points: crimes, bandwidth: 300 ft, top: 10%}
  - id: clustering
    routine: ripley_k
    points: crimes
    distance: network
    edge: ang
    radii: {max: 1500 ft, steps: 30}
    simulations: 99
