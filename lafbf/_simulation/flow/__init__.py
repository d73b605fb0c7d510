"""The flow method, which makes a texture whose stripes bend with the map.

method       the sum of the low and the high frequencies; start here
high         the high frequencies, which are turning bands
tiles        the same, made periodic
low          the formula of the low frequencies
torus        the periodic grid on which they are filtered
filter       the filter q(T)
damping      a gain for the very lowest frequencies
forecast     how coarse that grid may be, and how much a curved map widens the cone
steps        how fast a map changes from pixel to pixel, which that forecast rests on
long_length  whether a correlation length is too long for the torus
contrast     the amplitude of the model, which the user may replace
"""
