"""What training learned about the band on route energy."""

import msgspec


class BandFit(msgspec.Struct, frozen=True):
    route_band_sds: float = 1.645  # half the width of the 90% band on route energy, in the power curve's deviations
