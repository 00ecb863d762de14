path: ???  # a CSV: timestamp, then a column of hourly kW per home
homes_per_load: 5
