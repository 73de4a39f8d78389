"""The wave network: one causal reading of P, QRS, T, atrial waves and artifact."""
