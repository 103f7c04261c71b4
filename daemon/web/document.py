"""An HTML file that holds its scripts and their data, and fetches nothing."""

import html
import re
from collections.abc import Mapping, Sequence
from datetime import UTC, datetime
from importlib.metadata import version

from pydantic_core import to_json

from rigwatch.daemon.web.assets import STATIC, hash_source, plotly_script

_IMPORT = re.compile(r"^import [^;]+;$", re.MULTILINE)


def html_document(
    title: str, modules: Sequence[str], data: Mapping[str, object], preview_html: str
) -> str:
    """The `modules` are joined into one, so each needs only those before it, and no two may share
    a name. The preview is for a viewer that runs no scripts.
    """
    own = "".join(_IMPORT.sub("", (STATIC / name).read_text("utf-8")) for name in modules)
    plotly = re.sub(r"<(?=/script|!--)", r"\\x3c", plotly_script().read_text("utf-8"))
    scripts = " ".join(hash_source(script.encode()) for script in (plotly, own))
    policy = f"default-src 'none'; script-src {scripts}; style-src 'unsafe-inline'; img-src data:"
    made = {"time": datetime.now(UTC), "version": version("rigwatch"), **data}
    json = to_json(made, inf_nan_mode="null").decode().replace("<", "\\u003c")
    return f"""<!doctype html>
<html lang="en">
<meta charset="utf-8">
<meta http-equiv="Content-Security-Policy" content="{policy}">
<meta name="viewport" content="width=device-width, initial-scale=1">
<title>{html.escape(title)}</title>
<style>{(STATIC / "page.css").read_text("utf-8")}</style>
<main id="report"></main>
<noscript>{preview_html}</noscript>
<script type="application/json" id="data">{json}</script>
<script>{plotly}</script>
<script type="module">{own}</script>
</html>
"""
