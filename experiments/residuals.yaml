title: Are the linear model's residuals Gaussian and independent?
report: [residuals]
estimators: [mmle]
source_bus: head
feeder: [ieee37, ieee123, ieee342]
meter: [class01, class02]
days: 90
seed: range(10)
