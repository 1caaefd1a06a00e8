"""Parents, samples and statistics."""
