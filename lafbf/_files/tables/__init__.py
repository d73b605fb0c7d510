"""Angles as text: tables as people save them, and the ASCII grids of mapping software."""
