"""What `lafbf.estimate` is made of."""
