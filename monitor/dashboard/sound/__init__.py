"""Alarm tones and the beat tone."""
