"""Helpers that the other folders share: argument checks, maps, formulas, threads and a cache."""
