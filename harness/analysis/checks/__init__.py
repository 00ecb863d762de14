"""The check stage: does each answer fit the readings, and do the names fit the records?"""
