"""What a field is: its parameters, maps and windows, and its exact law. Equations (1)-(10)."""
