"""What we add to the paper, built on its methods."""
