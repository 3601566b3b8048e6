"""What one cell or one name says."""
