"""Results for people: text for the terminal, and self-contained pages with their figures."""
