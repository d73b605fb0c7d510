"""Reading and writing files. This folder uses only `_utils`.

atomic        writing that never leaves half a file
images        `save` and `read_image`, whose decoders are `tiff` and `pillow`
tiff_geometry the shape and the direction of a TIFF's pixels
colour_maps   the warning about values that were saved as colours
record        the JSON in which a file says what made it
pixels        the limit, the errors and the steps to grey, which all the readers share
angles        `read_orientation`, and the ASCII grids of mapping software
tables/       text tables of angles
figures       where the notebooks' figures go, and how two figures are compared
parameters    the values of a notebook's parameters, as people type them
old_names     the module names that pickles of earlier releases need
"""
