"""The reader of the scenarios of NetGraph, whose Python package is ngraph.

That package is not used, because it has no limit on what a file expands to, and reads only its newest keys.
"""
