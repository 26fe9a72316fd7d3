"""One HTML file that holds its own styles, scripts and data, and may load nothing else but the user's map tiles."""

import base64
import hashlib
import re
from dataclasses import dataclass
from html import escape
from pathlib import Path
from typing import Literal
from urllib.parse import urlsplit

import msgspec

from ...edge.errors import EdgecastError

_FOLDER = Path(__file__).parent
_MAP = "vendor/LICENSE-leaflet.txt vendor/leaflet.css vendor/leaflet.js browser/page.css browser/text.js browser/map.js"
_PLOTS = "vendor/LICENSE-uplot.txt vendor/uPlot.min.css vendor/uPlot.iife.min.js browser/plots.js"
_PARTS = {
    "report": f"{_MAP} {_PLOTS} browser/report.html browser/report.css browser/report.js".split(),
    "live": f"{_MAP} browser/live.html browser/live.css browser/live.js".split(),
}
_TILE_PLACEHOLDERS = {"x", "y", "-y", "z", "s", "r"}


@dataclass(frozen=True)
class Tiles:
    url: str
    host: str  # shown on the map as the credit

    @classmethod
    def parse(cls, url: str) -> "Tiles":
        try:
            parts = urlsplit(url)
            host = parts.hostname if parts.scheme in ("http", "https") else None
        except ValueError:
            host = None
        named = set(re.findall(r"{(.*?)}", url))
        if not (host and {"x", "z"} <= named <= _TILE_PLACEHOLDERS and named & {"y", "-y"}):
            raise EdgecastError(f"{url!r} is not a URL of map tiles, such as https://HOST/{{z}}/{{x}}/{{y}}.png")
        return cls(url, host.removeprefix("{s}."))


def build_page(page: Literal["report", "live"], title: str, content: object, tiles_url: str | None) -> bytes:
    """The page's script finds `content` and the tiles as JSON in the element #data."""
    tiles = Tiles.parse(tiles_url) if tiles_url else None
    styles, scripts = _texts(page, ".css"), _texts(page, ".js")
    policy = (
        f"default-src 'none'; base-uri 'none'; style-src {_hashes(styles)}; script-src {_hashes(scripts)}; "
        f"img-src data:{' http: https:' if tiles else ''}; connect-src '{'self' if page == 'live' else 'none'}'"
    )
    # With no "<" in it, nothing in a user's text can end the element.
    data = msgspec.json.encode({"content": content, "tiles": tiles}).decode().replace("<", "\\u003c")
    lines = [
        '<!doctype html><html lang="en"><meta charset="utf-8">',
        f'<meta http-equiv="Content-Security-Policy" content="{policy}">',
        '<meta name="viewport" content="width=device-width, initial-scale=1"><link rel="icon" href="data:,">',
        f"<title>{escape(title)}</title>",
        *(f"<style>{style}</style>" for style in styles),
        *_texts(page, ".html"),
        "<noscript>This page needs JavaScript.</noscript>",
        f'<script id="data" type="application/json">{data}</script>',
        *(f"<script>{script}</script>" for script in scripts),
        *(f"<!--\n{licence}-->" for licence in _texts(page, ".txt")),
    ]
    return "\n".join(lines).encode()


def _texts(page: str, suffix: str) -> list[str]:
    return [(_FOLDER / name).read_text(encoding="utf-8") for name in _PARTS[page] if name.endswith(suffix)]


def _hashes(texts: list[str]) -> str:
    digests = (base64.b64encode(hashlib.sha256(text.encode()).digest()).decode() for text in texts)
    return " ".join(f"'sha256-{digest}'" for digest in digests)
