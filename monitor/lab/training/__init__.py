"""A module for each model. Its `train(jobs)` gives the fitted models with their cards."""
