"""What cc or link would take an input for, told from its start."""
