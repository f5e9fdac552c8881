# Made-up data. This folder is as release 0.2.0 wrote it: never edit or regenerate it.
version: 2
vars: {month: 2024-03}
inputs:
  calls:
    path: calls.csv
    x: x
    y: y
    crs: EPSG:32617
    time: when
    derive:
      group: {from: kind, groups: {Property: ["*Theft"]}, else: Violent}
  beats: {path: beats.csv, geometry: wkt, crs: EPSG:32617}
  streets: {path: streets.csv, geometry: wkt, crs: EPSG:32617, label: name}
measurement: {units: km, boundary: beats, streets: streets}
grid: {cell_size: 100 m}
routines:
  - {id: now, routine: select, points: calls, period: $month, by: group}
  - {id: sheet, routine: compstat, points: calls, until: $month, by: group, zones: beats}
  - {id: west, routine: select, points: now, within: {zones: beats, where: {name: west}}}
  - {id: heat, routine: density, points: west, kernel: quartic, bandwidth: 400 m}
  - id: rate
    routine: dual_density
    points: now
    baseline: beats
    baseline_weight: people
    bandwidth: 300 m
  - {id: blocks, routine: segments, points: now}
  - {id: spots, routine: nnh, points: now, threshold: 100 m, min_points: 8}
  - {id: spacing, routine: nearest_neighbor, points: now, simulations: 19}
report: {formats: []}
outputs: {folder: stored, vector: [geojson], styles: false}
