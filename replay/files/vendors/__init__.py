"""The formats of electrocardiographs, Holter recorders and laboratory systems."""
