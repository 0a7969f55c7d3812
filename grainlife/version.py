"""The version of the program, and of the files that it reads and writes."""

from typing import Final

VERSION: Final = "0.1.0"
FORMAT: Final = 1
