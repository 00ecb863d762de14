# The suite of 'phaseid check'. After changing it, run 'phaseid check --update'.
title: Regression suite
estimators: [mmle, joint, correlation, clustering, voltage]
seed: [0, 1]
cases:
  - {feeder: ieee37, meter: class01, days: 30}
  - {feeder: ieee37, meter: class02, days: [1, 14]}
  - {feeder: ieee123, meter: class01, days: 30}
  - {feeder: ieee123, meter: class02, days: [1, 14]}
  - {feeder: ieee123, days: 30, penetration: [0.1, 0.3, 0.8], model_error: 0.3}
  - {feeder: ieee123, meter: class02, days: 1, penetration: [0.1, 0.3], model_error: 0.3}
  - {feeder: ieee123, days: 30, switch_day: 15, seed: 0}
  - {feeder: ieee342, meter: class01, days: 30, seed: 0}
  - {feeder: ieee342, meter: class02, days: 1, seed: 0}
  - {feeder: ieee342, days: 30, penetration: [0.1, 0.3], model_error: 0.3, missing_branches: 8}
  - {feeder: ieee342, meter: class02, days: 1, penetration: [0.1, 0.3], model_error: 0.3}
  # So little data that joint errs: an inflated confidence then shows as confident errors.
  - {feeder: ieee123, meter: class1, days: 1, penetration: 0.3, model_error: 0.3, placement: range(4)}
  - {feeder: ieee342, meter: class05, days: 1, penetration: 0.3, model_error: 0.3, placement: range(4)}
  # Field data, through the stages of identify.
  - feeder: [suburb, village]
    customers: 100
    source_bus: head
    meter: class05
    days: 7
    model_error: 0.3
    known_records: 0.67
    seed: 0
    days_since_change: 2
    conditions:
      - ["clocks:0.1", "foreign:0.1", source_clock, three_voltages]
      - ["means:0.33", "polled:0.3", swing, dead_band, rounding, no_q]
      - ["swapped:0.1", "rebalanced:0.15", solar, outages]
      - [source_turned]
