"""What validation flights showed about a trained network."""

import msgspec


class PowerFit(msgspec.Struct, frozen=True, kw_only=True):
    route_band_sds: float = 1.645  # half the width of the 90% band on route energy, in the power curve's deviations
    network_for_routes: bool = True  # or else the power curve alone did better, and answers
    network_for_seconds: bool = True
