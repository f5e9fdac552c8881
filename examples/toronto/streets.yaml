# The monthly report with streets on its maps, and close-ups to hand out. See README.md for the file.
extends: project.yaml
vars:
  streets: data/centreline.geojson
  street_name: LINEAR_NAME_FULL

inputs:
  streets: {path: $streets, label: $street_name}

routines:
  - {id: alerts, title: Rises in break-ins, routine: scan, points: break_ins, details: 2}
  - id: hot_spots
    title: Hot spots
    routine: nnh
    points: current
    threshold: 400 m
    min_points: 15
    simulations: 199
    draw_over: all_map
    details: 3

outputs: {folder: output/$month-streets}
report: {context: [streets], incident_columns: [offence, premises]}
