"""The drone runtime: push `Sample`s into a `DroneEstimator`, and read `Estimate`s."""

from .battery.memory import MemoryFile, VehicleMemory
from .estimate import Estimate
from .estimator import DroneEstimator
from .navigation.homing.reach import RangeRing
from .navigation.mission import MissionItem
from .navigation.route import Route
from .pacing import replay
from .parameters import Parameters
from .plan import plan_flight
from .sample import Sample
from .settings import DroneSettings

__all__ = [
    "DroneEstimator",
    "DroneSettings",
    "Estimate",
    "MemoryFile",
    "MissionItem",
    "Parameters",
    "RangeRing",
    "Route",
    "Sample",
    "VehicleMemory",
    "plan_flight",
    "replay",
]
