"""A page in headless Chromium, as a user sees and works it."""

MARKUP = '<img src=x onerror="document.title=1">&amp;<!--<script>'


class Browser:
    """`command` comes from peers.chromium."""

    def __init__(self, command):
        self._command = command

    def visit(self, url, width=1280, height=800):
        screen = {"width": width, "height": height, "deviceScaleFactor": 1, "mobile": False}
        self._command("goog/cdp/execute", cmd="Emulation.setDeviceMetricsOverride", params=screen)
        self._command("url", url="about:blank")
        self.complaints()  # those of the page before
        self._command("url", url=url)
        self.value("new Promise(drawn => requestAnimationFrame(() => requestAnimationFrame(drawn)))")

    def value(self, code):
        return self._command("execute/sync", script=f"return {code}", args=[])

    def texts(self, selector):
        return self.value(f"[...document.querySelectorAll('{selector}')].map(node => node.innerText)")

    def text(self, selector):
        return self.texts(selector)[0]

    def box(self, selector):
        return self.value(f"document.querySelector('{selector}').getBoundingClientRect().toJSON()")

    def click(self, selector):
        found = self._command("element", using="css selector", value=selector)
        self._command(f"element/{next(iter(found.values()))}/click")

    def slide_to(self, share):
        self.value(f"(slider.value = slider.max * {share}, slider.dispatchEvent(new Event('input')))")

    def metres_from_home(self, selector):
        """East and north to the middle of an element, measured on the screen with the scale bar."""
        length, unit = self.text(".leaflet-control-scale-line").split()
        metres_per_px = float(length) * {"m": 1, "km": 1000}[unit] / self.box(".leaflet-control-scale-line")["width"]
        home, box = self.box(".home"), self.box(selector)
        east_px, south_px = box["x"] + box["width"] / 2 - home["x"], box["y"] + box["height"] / 2 - home["y"]
        return east_px * metres_per_px, -south_px * metres_per_px

    def fetched(self):
        return self.value("performance.getEntriesByType('resource').map(entry => entry.name)")

    def complaints(self):
        return self._command("se/log", type="browser")

    def is_too_wide(self):
        return self.value("document.documentElement.scrollWidth > document.documentElement.clientWidth")
