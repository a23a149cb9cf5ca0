"""Reading the files that laboratories save."""
