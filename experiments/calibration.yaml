title: Can joint's confidence be trusted where the task is hard?
report: [calibration]
estimators: [joint]
feeder: [ieee123, ieee342]
seed: range(10)
cases:
  # Short windows.
  - {feeder: [ieee37, ieee123, ieee342], meter: class02, days: [1, 3]}
  # Few meters and a wrong model.
  - {meter: class01, days: 90, penetration: [0.1, 0.3], model_error: 0.3, placement: range(5)}
  # Both at once.
  - {meter: class02, days: [1, 3], penetration: [0.1, 0.3], model_error: 0.3, placement: range(2)}
