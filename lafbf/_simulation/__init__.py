"""The public ways to simulate a field, and the methods that we add to the paper's.

simulate     the function of that name, and its table of methods; start here
job          a checked request, and the steps that the methods share
limits       what each method refuses, and what it is expected to cost
layers       maps of H, and Cholesky's `levels`, by interpolation between textures
streaks      the forecast of when turning bands will streak
flow         the flow method, whose parts are the files named `flow_*`:
  flow_low       the formula of its low frequencies
  flow_torus     the periodic grid on which they are filtered
  flow_filter    the filter q(T)
  flow_damping   a gain for the very lowest frequencies
  flow_forecast  how coarse that grid may be, and how much a curved map widens the cone
contrast     the amplitude of the model, which the flow method can replace by the user's own
gradient     the gradient method
sample       turning bands at scattered points
condition    simulation through known pixels, whose linear algebra is in three files:
  kriging         the exact solver, for constant parameters
  curved_kriging  the approximate solver, for maps
  vecchia         the kriging of each point from a few before it, which both of them use
"""
