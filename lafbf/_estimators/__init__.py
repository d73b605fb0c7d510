"""The parts of `lafbf.estimate`, and of `lafbf.score`.

image     an image with its known pixels, and local means over it
filters   finite differences and wavelets
detrend   the removal of a tilted plane
hurst     the two estimators of H
fit       the fit of a field's parameters
cases     the textures of the benchmark, with their ground truth
results   its rows, arranged and written as tables
"""
