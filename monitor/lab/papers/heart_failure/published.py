"""The figures that Saxena, Hrisheeksha, Gupta and Singh (2019) report. Their NSR is our young."""

# fmt: off
TOP_TEN = {
    "young-CHF": (
        "MSWPF15", "MSWPF14", "MSWPF13", "MSWPF12", "MSWPF11", "MSWPF10", "MSWPF9", "MSWPF8",
        "MSWPF7", "MSWPF6",
    ),
    "young-elderly": (
        "MSWPF12", "MSWPF7", "MSWPF13", "MSWPF4", "MSWPF10", "MSWPF9", "MSWPF13", "MSWPF6",
        "MSWPF14", "H2",
    ),
    "elderly-CHF": (
        "MSWPF8", "MSWPF4", "MSWPF2", "MSWPF1", "WCOB2", "MSWPF9", "FLATNESS", "P1", "P2", "WCOB1",
    ),
}
"""Table 1, by its names. For young-elderly its indices disagree with them, and one comes twice."""

P_VALUES = {
    "young-CHF": (
        0.182, 1.2e-05, 2.51e-05, 1.58e-05, 0.0005, 1.83e-05, 1.8e-05, 4.21e-12, 1.72e-05,
        4.31e-13, 8.46e-12, 7.85e-12, 1.61e-05, 2.93e-10, 1.08e-11, 9.89e-13, 1.16e-10, 1.99e-11,
        4.52e-11, 1.6e-11, 2.6e-09, 1.29e-09, 8.67e-10, 5.4e-09, 0.0614, 0.883, 0.524, 0.000389,
        0.00701, 0.0221,
    ),
    "young-elderly": (
        0.936, 0.936, 0.936, 0.0019, 0.0531, 5.89e-07, 3.2e-07, 0.0029, 2.96e-07, 0.16, 0.0003,
        0.023, 2.96e-07, 0.791, 0.112, 0.293, 0.0004, 0.00046, 0.143, 0.0041, 0.189, 0.107, 0.433,
        0.002, 3.69e-05, 7.76e-05, 0.241, 0.00363, 6.35e-07, 0.046,
    ),
    "elderly-CHF": (
        0.339, 0.339, 0.339, 0.0001, 0.0384, 3.46e-08, 2.45e-08, 0.0102, 2.2e-08, 0.149, 0.0067,
        0.0308, 2.2e-08, 0.649, 0.0978, 0.216, 0.00368, 0.0079, 0.0628, 0.0085, 0.067, 0.0615,
        0.778, 0.0011, 0.00017, 0.0009, 0.0998, 0.0922, 2.86e-05, 0.0803,
    ),
}
"""Table 2, in the order of the features."""
# fmt: on

ACCURACY = {
    ("young-CHF", "Fisher"): "60.54±11.04 66.67±4.7 97.32±1.15 97.06±1.42",
    ("young-elderly", "Fisher"): "61.36±4.4 70.71±8.31 82.07±4.01 83.84±8.07",
    ("elderly-CHF", "Fisher"): "75.64±2.89 75±7.51 76.92±9.12 83.76±7.94",
    ("young-CHF", "Wilcoxon"): "74.58±8.06 69.41±7.21 85.06±22.17 83.91±21.43",
    ("young-elderly", "Wilcoxon"): "63.64±7.62 82.83±2.3 78.79±3.77 82.32±4.79",
    ("elderly-CHF", "Wilcoxon"): "68.8±8.48 74.36±9.02 79.7±4.31 79.49±2.54",
    ("young-CHF", "Bhattacharyya"): "72.41±10.92 68.54±4.77 96.93±1.12 97.44±1.6",
    ("young-elderly", "Bhattacharyya"): "82.07±3.49 78.03±7.79 86.87±4.37 90.4±7.85",
    ("elderly-CHF", "Bhattacharyya"): "71.58±10.87 78.2±4.19 79.06±5.39 87.82±5.85",
    ("young-CHF", "Entropy"): "75.35±16.12 69.66±4.17 97.32±1.29 96.55±1.52",
    ("young-elderly", "Entropy"): "77.78±3.55 79.55±4.95 78.54±5.58 84.34±4.17",
    ("elderly-CHF", "Entropy"): "61.11±9.12 77.35±7.94 79.06±2.89 86.11±7.51",
    ("young-CHF", "ROC"): "69.35±10.29 74.53±5.42 97.19±0.61 96.81±0.96",
    ("young-elderly", "ROC"): "78.53±6.34 80.81±3.03 89.55±7.96 85.86±4.92",
    ("elderly-CHF", "ROC"): "78.42±4.38 76.71±8.52 86.96±7.37 91.88±7.5",
}
"""Table 3: sigmoid and multiquadric nodes without kernel PCA, then both with it."""

CURVES = {
    "young-CHF": "KPCA + ELM is best from 7 features on, then KPCA + SVM",
    "young-elderly": "KPCA + ELM is best from 8 features on",
    "elderly-CHF": "KPCA + ELM levels at 0.75 from 7 features on, KPCA + SVM at 0.72",
}
"""What its text says of Figure 4, whose values it does not list."""
