"""A module for each paper. Its `reproduce(plots, jobs)` yields the text to print."""
