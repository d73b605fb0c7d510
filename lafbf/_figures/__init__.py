"""What `plot` and the explorer share, and the committed figures."""
