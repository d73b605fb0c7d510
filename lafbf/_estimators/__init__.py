"""The parts of `lafbf.estimate`.

image       an image with its known pixels, and local means over it
filters     finite differences and wavelets
detrend     the removal of a tilted plane
hurst       the two estimators of H
spectrum    the radial power spectrum, and its fit
moments     an image's mean square second differences, their errors, and a test of isotropy
matching    the least squares that match those of an `ImageModel` to them
procedure   the steps of `estimate.fit`, which choose among such matches
fit_result  its result, `Fit`
results     the least squares, errors, printing and records that the fit and the spectrum share
doubts      the warning that one value of H means little
long_lags   the measured and fitted second differences at long lags, for `plot.fit`
"""
