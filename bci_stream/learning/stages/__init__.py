"""For each stage that has fitted arrays, `fit(settings, lesson) -> Arrays`.

A module that reads labels sets `SUPERVISED = True`, and is fitted again in every fold. To save
time there it may offer `features(settings, lesson, arrays)`, equal to what the stage gives live.
"""
