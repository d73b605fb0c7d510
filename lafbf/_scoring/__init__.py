"""What `lafbf.score` is made of."""
