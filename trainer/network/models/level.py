"""Following lasting change: a station that grew, shrank, or took over another's load."""

from torch import Tensor

from ....edge.network.features import DAY_HOURS

STEP_DEVIATIONS = 2.5  # a day that differs by more from the last one belongs to a time before a step
MAX_GAIN = 4.0
_LOAD_DEVIATIONS = 2.0  # a mean this far above zero marks a load; a temperature's swing does not grow with its mean


def follow_level(readings: Tensor, known: Tensor, usual: Tensor, zero: Tensor) -> tuple[Tensor, Tensor, Tensor]:
    """The profile moved to the recent level, the gain of its swing, and how much each hour of history still counts.

    Tensors are standardised, [stations, batch, hours, variables]. `usual` goes on into the future, and `zero` is
    where a reading of zero lies.
    """
    hours = int(readings.shape[2])
    by_day = hours // DAY_HOURS, DAY_HOURS
    count = known.unflatten(2, by_day).sum(3)
    day_usual, day_excess = (
        (values * known).unflatten(2, by_day).sum(3) / count.clamp(min=1)
        for values in (usual[:, :, :hours], readings - usual[:, :, :hours])
    )
    apart = (day_excess - day_excess[:, :, -1:]) / STEP_DEVIATIONS * (count[:, :, -1:] / DAY_HOURS)
    relevance = 1 / (1 + apart.clamp(-10, 10) ** 4)
    weight = count * relevance
    weight = weight / weight.sum(2, keepdim=True).clamp(min=1e-4)
    usual_mean, excess = ((values * weight).sum(2, keepdim=True) for values in (day_usual, day_excess))
    gain = (1 + (zero < -_LOAD_DEVIATIONS) * excess / (usual_mean - zero).clamp(min=1)).clamp(1 / MAX_GAIN, MAX_GAIN)
    counts = (known.unflatten(2, by_day) * relevance[:, :, :, None]).flatten(2, 3)
    return usual_mean + excess + gain * (usual - usual_mean), gain, counts
