"""Where the page's files are."""

import base64
import hashlib
import importlib.util
from pathlib import Path

from rigwatch.drivers.errors import InputError

STATIC = Path(__file__).with_name("static")


def plotly_script() -> Path:
    """Found without importing plotly, none of whose Python is needed."""
    spec = importlib.util.find_spec("plotly")
    if spec is None or spec.origin is None:
        raise InputError("the plots need plotly: pip install plotly")
    return Path(spec.origin).with_name("package_data") / "plotly.min.js"


def hash_source(content: bytes) -> str:
    """As a content security policy names it."""
    return f"'sha256-{base64.b64encode(hashlib.sha256(content).digest()).decode()}'"
