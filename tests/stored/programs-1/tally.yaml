_target_: tally.Tally
lag: 1
blend: [0.5, 0.5]
