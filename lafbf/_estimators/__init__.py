"""The parts of `lafbf.estimate`.

image     an image with its known pixels, and local means over it
filters   finite differences and wavelets
detrend   the removal of a tilted plane
hurst     the two estimators of H
moments   an image's mean square second differences, their standard errors, and a test of isotropy
model     the mean square second differences that a field should have, with or without blur
fit       the least squares that match the model's second differences to the image's
doubts    the warning that one value of H means little
profile   the measured and fitted second differences at long lags, for `plot.fit`
"""
