"""The paper's two ways to draw a field. Start from `turning_bands.py`, which is Algorithm 1."""
