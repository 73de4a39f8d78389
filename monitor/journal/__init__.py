"""The SQLite log of alerts, findings, beats and the ECG itself."""
