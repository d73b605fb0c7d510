"""The public ways to simulate a field, and the methods that we add to the paper's.

simulate       the function of that name, and its table of methods; start here
job            a checked request, and the steps that the methods share
limits         what each method refuses, and what it is expected to cost
layers         maps of H, and Cholesky's `levels`, by interpolation between textures
streaks        the forecast of when turning bands will streak
advice         the warnings that a method does not suit a field, and which one does
gradient       the gradient method
sample         turning bands at scattered points
image_model    a field with the amplitude, blur, noise and pixels of a measured image
scene          the simulation of such an image
spectra        the spectrum of a sampled path, for the two folders below
flow/          the flow method
length/        the radial law that has a correlation length
conditioning/  simulation through known pixels
"""
