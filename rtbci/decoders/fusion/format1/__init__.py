"""Fusion as model format 1 holds it. These parts decode and learn as they did, and never train."""

from rtbci.decoders.fusion.format1.continuous import ContinuousDecoder as ContinuousDecoder
from rtbci.decoders.fusion.format1.decoder import TwoSpanDecoder as TwoSpanDecoder
