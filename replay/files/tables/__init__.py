"""Reads text tables of samples, and finds their layout, rate, unit and leads."""
