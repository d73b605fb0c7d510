"""A correlation length, which is our addition to the paper's model.

law      the radial law that has one; start here
profile  the variogram of a band, with a length and a blur
cones    its integral over a window
paths    the simulation of the bands, which are stationary
"""
