"""Text tables of angles, as people save them.

layout      the layouts that we accept, and the rules that find them; start here
cells       what kind of thing a cell holds
lookalikes  what looks like a grid of angles and is not: a list of points, or a row of totals
reader      the encoding of the file, and the parsing of its rows by NumPy
"""
