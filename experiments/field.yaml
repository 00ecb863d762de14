title: Accuracy and confidence under the faults of field data
report: [field]
estimators: [joint, mmle, voltage, plain, correlation, clustering]
feeder: [suburb, village]
source_bus: head
meter: class05
days: 14
model_error: 0.3
known_records: 0.67  # with the lucky ones among the rest, 78% of recorded phases are right
with_model: [true, false]
seed: range(3)
conditions:
  - [means]  # no fault
  # Meters
  - ["means:0"]
  - ["means:0.33"]
  - [polled]
  - [rounding]
  - [no_q]
  - [no_power]
  - [clocks]
  - [summer_time]
  - [outages]
  - [foreign]
  - [three_voltages]
  # The substation
  - [swing]
  - [dead_band]
  - [source_clock]
  - [source_turned]
  - [source_volts]
  - [source_amps]
  # The feeder and its records
  - [solar]
  - [no_secondaries]
  - [swapped]
  - [rebalanced]
  # Two kinds of real export, and then all that can occur together.
  - ["means:0.33", no_power, swing]
  - [polled, no_power, swing]
  - ["means:0.33", "polled:0.2", rounding, no_q, "no_power:0.1", clocks, "summer_time:0.02",
     outages, foreign, three_voltages, swing, dead_band, source_clock, solar, no_secondaries,
     swapped, rebalanced]
