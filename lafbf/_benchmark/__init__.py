"""The parts of `lafbf.score`.

cases    the textures of the benchmark, with their ground truth
results  its rows, arranged and written as tables
"""
