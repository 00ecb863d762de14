title: The 342-bus's substation, read at 230 kV and at 13.8 kV
report: [source_bus]
estimators: [mmle, joint, correlation]
feeder: ieee342
source_bus: [null, p6+p10]
meter: class01
days: 90
model_error: 0.3
missing_branches: 8
penetration: [1.0, 0.5, 0.3, 0.1]
seed: range(5)
