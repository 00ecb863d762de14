# The suite of 'phaseid check'. After changing it, run 'phaseid check --update'.
title: Regression suite
estimators: [guess, mmle, joint, correlation, clustering, voltage, plain, kmeans, ensemble,
             correlation_literal, clustering_literal, energy]
unanalysed: [kmeans, ensemble, correlation_literal, clustering_literal]
seed: [0, 1]
cases:
  - {feeder: ieee37, meter: class01, days: 30}
  - {feeder: ieee37, meter: class02, days: 90, seed: 0}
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
  # The 342-bus as the studies read it, at 13.8 kV, where the substation's voltages move.
  - {feeder: ieee342, source_bus: head, meter: class02, days: 3, seed: 0}
  - {feeder: ieee342, source_bus: head, days: 30, penetration: 0.3, model_error: 0.3, missing_branches: 8, seed: 0}
  - {feeder: ieee123, days: 30, switch_day: 15, stale_model: true, seed: 0}
  # What the paper leaves open.
  - {feeder: [ieee37, ieee123], meter: class02, days: 14, noisy_source: true, seed: 0}
  - {feeder: ieee123, meter: class02, days: 30, nominal_power: feeder, seed: 0}
  - {feeder: ieee37, meter: class02, days: 30, power_factor: per_load, demand_growth: 2, class_sigmas: 1, seed: 0}
  # Clean readings, without the model.
  - {feeder: [ieee37, ieee123], meter: class02, days: [1, 7], with_model: false, seed: 0}
  # So little data that joint errs: an inflated confidence then shows as confident errors.
  - {feeder: ieee123, meter: class1, days: 1, penetration: 0.3, model_error: 0.3, placement: range(4)}
  - {feeder: ieee342, meter: class05, days: 1, penetration: 0.3, model_error: 0.3, placement: range(3)}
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
  # Every other condition, with the model and without.
  - source_bus: head
    customers: 80
    meter: class05
    days: 7
    model_error: 0.3
    known_records: 0.67
    with_model: [true, false]
    seed: 0
    feeder: suburb
    interval_minutes: 30
    days_since_change: 2
    conditions:
      - [no_power, "means:0.33", "summer_time:0.1", gain, spikes, no_secondaries]
      - ["rebalanced:0.15", "swapped:0.1", source_amps, head_end, frozen, reversed, scaled]
  - {feeder: hamlet, customers: 60, source_bus: head, meter: class05, days: 7, with_model: [true, false], seed: 0,
     conditions: [polled, no_power, source_volts, "extremes:0.3"]}
  - {feeder: town, customers: 100, source_bus: head, meter: class05, days: 8, interval_minutes: 30,
     known_records: 0.67, with_model: [true, false], seed: 0,
     conditions: [drift, filled, theft, transferred, crossed, source_ratio, charging, "no_voltage:0.2"]}
  - {feeder: village, customers: 40, days: 7, with_model: [true, false], seed: 0, conditions: ["sparse_voltage:2"]}
  # Line-to-line meters among field data.
  - {feeder: ieee37, days: 7, seed: 0, conditions: [swing]}
