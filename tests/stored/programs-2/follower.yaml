_target_: follower.Follower
lag: 1
