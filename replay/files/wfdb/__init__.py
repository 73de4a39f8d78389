"""WFDB records: headers, signal files and annotations."""
