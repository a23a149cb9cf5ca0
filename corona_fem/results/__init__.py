"""What a run finds, as values: quantities, notices, points and the result. It draws nothing."""
