"""What is kept in an output folder, and how a run resumes from it."""
