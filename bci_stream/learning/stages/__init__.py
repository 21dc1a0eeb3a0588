"""For each stage that has fitted arrays, `fit(settings, lesson) -> Arrays`.

A module that reads labels sets `SUPERVISED = True`, and is fitted again in every fold.
"""
