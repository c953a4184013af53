"""What a streaming pass does: flows and their operators, and kernels."""
