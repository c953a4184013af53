"""How well labels agree with the true clusters."""
