"""The steps of fitting the `patterns` stage: microstates, specificity and the genetic search."""
