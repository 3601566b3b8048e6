"""What studies simulate: tests of life, and models that the user wrote."""
