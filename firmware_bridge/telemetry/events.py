"""What a vehicle tells the estimator, whether from a log or over a link."""

from dataclasses import dataclass

from ...edge.drone.estimate import Estimate
from ...edge.drone.estimator import DroneEstimator
from ...edge.drone.navigation.mission import Home, Mission
from ...edge.drone.pacing import RowPacer
from ...edge.drone.parameters import Parameters
from ...edge.drone.sample import Sample


@dataclass(frozen=True)
class MissionProgress:
    seq: int  # the item that the autopilot is flying to


Event = Sample | Home | Parameters | Mission | MissionProgress  # a mission with no items: none is being flown


class Feed:
    """Events in, rows out. `follow_mission=False` keeps the route that the estimator already has."""

    def __init__(self, estimator: DroneEstimator, follow_mission: bool = True) -> None:
        self._estimator = estimator
        self._follow_mission = follow_mission
        self._pacer = RowPacer(estimator)

    def push(self, event: Event) -> list[Estimate]:
        if isinstance(event, Sample):
            return self._pacer.push(event)
        if isinstance(event, Home):
            self._estimator.set_home(event.latitude, event.longitude, event.altitude_amsl_m)
        elif isinstance(event, Parameters):
            self._estimator.set_parameters(event)
        elif self._follow_mission and isinstance(event, Mission):
            self._estimator.set_mission(event.items)
        elif self._follow_mission and isinstance(event, MissionProgress):
            self._estimator.set_mission_progress(event.seq)
        return []

    def tick(self, time_s: float) -> list[Estimate]:
        """The rows that are due although no sample has come."""
        return self._pacer.tick(time_s)
