"""A correlation length, which is our addition to the paper's model.

law    the radial law that has one, and its profile; start here
paths  the simulation of its bands, which are stationary
"""
