"""Formats that may hold any arrays or cells, among which the ECG must be found."""
