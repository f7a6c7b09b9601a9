"""This package reads users' files as people save them: text in any encoding, tables, dates, YAML and XML."""
