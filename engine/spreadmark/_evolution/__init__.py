"""State evolution: the recursion that predicts the error rates of message passing."""
