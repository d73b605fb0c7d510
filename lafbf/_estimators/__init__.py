"""The parts of `lafbf.estimate`.

image      an image with its known pixels, and local means over it
filters    finite differences and wavelets
detrend    the removal of a tilted plane
hurst      the two estimators of H
spectrum   the radial power spectrum, and its fit
moments    an image's mean square second differences, their errors, and a test of isotropy
model      the mean square second differences that a field should have, with a blur or a length
matching   the least squares that match the model's second differences to the image's
procedure  the steps of `estimate.fit`, which choose among such matches
fit        its result, `Fit`
results    the standard errors, the printing and the records of both kinds of result
doubts     the warning that one value of H means little
twin       an image like the one that was fitted
profile    the measured and fitted second differences at long lags, for `plot.fit`
"""
