import time

__version__ = "0.3.0"

IMPORTED_AT = time.time()
"""This is the first module to be imported, so a source file that is older is what this process runs."""
