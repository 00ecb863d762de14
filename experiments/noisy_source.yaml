title: The source's voltage, known or read by a meter
estimators: [mmle, joint]
source_bus: head
feeder: [ieee37, ieee123, ieee342]
meter: [class01, class02]
noisy_source: [false, true]
days: 90
seed: range(10)
