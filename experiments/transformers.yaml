title: Finding meters that are recorded on the wrong service transformer
report: [transformers]
estimators: [joint, voltage]
feeder: suburb
meter: class05
model_error: 0.3
known_records: 0.67
with_model: [true, false]
seed: range(3)
conditions: ["swapped:0.06", "rounding:0.1"]
days: 7
interval_minutes: 30
cases:
  - {days: [1, 3, 7, 14]}
  - {interval_minutes: [15, 60]}
  - {size.rounding: [0.5, 1, 2]}
  - {penetration: [0.25, 0.5, 0.75]}
