"""Finding the drift model's onsets and steady states."""
