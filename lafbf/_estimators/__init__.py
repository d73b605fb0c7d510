"""The parts of `lafbf.estimate`, and of `lafbf.score`.

image     an image with its known pixels, and local means over it
filters   finite differences and wavelets
detrend   the removal of a tilted plane
hurst     the two estimators of H
moments   mean square second differences, their standard errors, and the test of isotropy
model     those that a field has, with or without blur
fit       the fit of the second to the first
doubts    the warning that one value of H means little
profile   the measured and fitted second differences at long lags, for `plot.fit`
cases     the textures of the benchmark, with their ground truth
results   its rows, arranged and written as tables
"""
