"""Other programs' recordings as session files."""
