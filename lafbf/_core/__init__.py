"""The paper's model and its two methods. Equations are numbered in order of appearance.

Where we compute something in another way than the paper does, a comment says so.

The model:

    field          the parameters of a field, equations (1) to (9)
    windows        the shape of the cone of frequencies, equations (4) and (5)
    radial         the power law of equation (7), and what the methods ask of it
    covariance     the exact variogram and covariance, equations (6) and (10)

The fast method:

    turning_bands  Algorithm 1, line by line; start here
    bands          its lines 1 to 4: the bands, and a path on each
    fbm            the simulation of one path of fractional Brownian motion (fBm)
    band_sum       its loops over pixels and bands, made fast

The slow method:

    cholesky       a Cholesky factor for each orientation
"""
