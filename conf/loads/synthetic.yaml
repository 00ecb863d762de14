path: null
homes_per_load: 5
