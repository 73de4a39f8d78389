"""Samples in, events out. Live and offline monitoring both run this."""
