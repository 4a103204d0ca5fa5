"""The page in the browser: a thin layer on the Python API. docs/architecture.md has its parts."""

from typing import Any

Json = dict[str, Any]
