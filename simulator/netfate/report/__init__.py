"""Results for people: in words, tables and figures, on a terminal or on a page."""
