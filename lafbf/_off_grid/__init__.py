"""Ours: the field at any points, through known pixels, and maps through scattered angles."""
