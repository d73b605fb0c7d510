"""`simulate`, its table of methods, and the methods that we add to the paper's."""
