"""What `lafbf.plot` and the explorer share. It needs neither Matplotlib nor widgets."""
