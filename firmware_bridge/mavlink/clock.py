"""One steady clock, from the vehicle's time since boot and the times at which its messages arrive."""

JITTER_S = 2.0  # how far out of order the stamps of different messages may be
DISAGREEMENT_S = 5.0


class VehicleClock:
    """Runs on the vehicle's time, so radio delays and a fast simulator do not bend the energy count.

    Where that time restarts or leaps, the step is taken from the arrival times, which must never run backwards.
    Such a step is a whole number of seconds, so that a link and a log of that link give the same samples.
    """

    def __init__(self) -> None:
        self.boot_s: float | None = None
        self.time_s = 0.0  # at the newest stamp
        self.restarts = 0
        self._arrival_s = 0.0
        self._promised_s = 0.0

    def stamp(self, boot_s: float, arrival_s: float) -> float | None:
        """Take a message's time since boot. Returns how far that moved the clock, or None if it is old news."""
        waited_s = arrival_s - self._arrival_s
        step_s = None if self.boot_s is None else boot_s - self.boot_s
        if step_s is not None and -JITTER_S <= step_s <= 0:
            return None
        if step_s is not None and step_s < 0:
            self.restarts += 1
        if step_s is None or not 0 < step_s <= waited_s + DISAGREEMENT_S:
            step_s = round(waited_s)
        if self.time_s + step_s < self._promised_s - DISAGREEMENT_S:  # a paused simulator: rows have gone on without it
            step_s = round(self._promised_s - self.time_s)
        self.boot_s, self._arrival_s, self.time_s = boot_s, arrival_s, round(self.time_s + step_s, 6)
        return step_s

    def silence_s(self, arrival_s: float) -> float:
        return arrival_s - self._arrival_s

    def peek(self, arrival_s: float) -> float:
        """The time now, counted on from the newest stamp."""
        return self.time_s + self.silence_s(arrival_s)

    def free_running(self, arrival_s: float) -> float:
        """`peek`, for a time that will be published, so that the clock must not fall far behind it."""
        self._promised_s = self.peek(arrival_s)
        return self._promised_s
