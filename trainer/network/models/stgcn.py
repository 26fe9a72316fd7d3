"""STGCN (Yu, Yin and Zhu) without metadata: it sees the readings and the hour of the day, and no date."""

from .base import NetworkOptions
from .stgcn_meta import StgcnMeta


class StgcnOptions(NetworkOptions, frozen=True):
    metadata: bool = False


class Stgcn(StgcnMeta):
    Options = StgcnOptions
