"""The public ways to simulate a field, and the methods that we add to the paper's.

simulate       the function of that name, and its table of methods; start here
job            a checked request, and the steps that the methods share
limits         what each method refuses, and what it is expected to cost
layers         maps of H, and Cholesky's `levels`, by interpolation between textures
streaks        the forecast of when turning bands will streak
gradient       the gradient method
sample         turning bands at scattered points
flow/          the flow method
conditioning/  simulation through known pixels
"""
