"""Simulation through the known pixels of an image.

condition       the function of that name; start here
tilt            the plane of a tilted image
diagnostics     the warnings that the field does not suit the image
solver          what the two solvers have in common
kriging         the exact solver, for constant parameters
curved_kriging  the approximate solver, for maps
straightening   the coordinates and the variograms that it uses near each pixel
vecchia         the kriging of each point from a few before it, which both solvers use
"""
