"""The frame that both kinds of mark carry: a message with its length, a code and a keyed tag."""

from spreadmark._framing.frame import Message, capacity, decode, encode

__all__ = ["Message", "capacity", "decode", "encode"]
