# Made-up data. This folder is as the first release wrote it: never edit or regenerate it.
version: 1
vars: {month: 2024-03}
inputs:
  calls: {path: calls.csv, x: x, y: y, crs: EPSG:32617, time: when}
  beats: {path: beats.csv, geometry: wkt, crs: EPSG:32617}
measurement: {units: km, boundary: beats}
grid: {cell_size: 100 m}
routines:
  - {id: now, routine: select, points: calls, period: $month, by: kind}
  - {id: change, routine: compare_periods, points: calls, period: $month, by: kind}
  - {id: rates, routine: aggregate, points: now, zones: beats, rate: {column: people, per: 1000}}
  - {id: heat, routine: density, points: now, kernel: quartic, bandwidth: 400 m}
  - {id: spacing, routine: nearest_neighbor, points: now}
report: {formats: []}
outputs: {folder: stored, vector: [geojson]}
