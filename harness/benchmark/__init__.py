"""The time and the peak memory of each stage, over feeders and windows of many sizes."""
