"""The frame that both kinds of mark carry: a message with its length, a code and a keyed tag."""

from spreadmark._framing.frame import Message, bit_count, capacity, decode, encode

__all__ = ["Message", "bit_count", "capacity", "decode", "encode"]
