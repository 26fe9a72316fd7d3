"""OBIS codes (IEC 62056-61), by which meters name their registers, in plain words."""

import re

# medium-channel:quantity.processing.tariff, of which the first two are often left out
_CODE = re.compile(
    r"(?<![\d.])(?:(?P<medium>\d)-\d{1,3}:)?(?P<quantity>\d\d?)\.(?P<processing>\d\d?)\.(?P<tariff>\d)(?!\d)"
)
_MEDIA = {"4": "district heat", "5": "district cooling", "6": "district heat", "7": "gas", "8": "water", "9": "water"}
_QUANTITIES = {
    1: "import",
    2: "export",
    15: "",
    16: "net",
    24: "gas",
    **dict.fromkeys(range(3, 9), "reactive"),
    **dict.fromkeys((9, 10), "apparent"),
    **{20 * phase + 1: f"import phase {phase}" for phase in (1, 2, 3)},
    **{20 * phase + 2: f"export phase {phase}" for phase in (1, 2, 3)},
    **dict.fromkeys((11, 31, 51, 71), "ampere"),
    **dict.fromkeys((12, 32, 52, 72), "voltage"),
    13: "power factor",
    14: "frequency",
}
_PROCESSING = {
    **dict.fromkeys((2, 8), "energy counter"),
    **dict.fromkeys((9, 29), "energy"),
    **dict.fromkeys((4, 5, 7, 24, 25, 27), "power"),
    6: "maximum power",
}


def with_obis_spelled(text: str) -> str:
    """ "1.8.2" gives "1.8.2 import energy counter tariff 2"."""
    return _CODE.sub(_spelled, text)


def _spelled(code: re.Match[str]) -> str:
    if medium := _MEDIA.get(code["medium"]):
        return f"{code[0]} {medium} "
    quantity, processing = _QUANTITIES.get(int(code["quantity"])), _PROCESSING.get(int(code["processing"]))
    if quantity is None or processing is None or (quantity == "gas" and not code["medium"]):
        return code[0]
    return f"{code[0]} {quantity} {processing} " + f"tariff {code['tariff']} " * (code["tariff"] != "0")
