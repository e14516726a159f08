"""One peer library behind a pipe. It runs in the peers' own environment: see peers.py."""

import pickle
import sys
import time

import cv2
import numpy as np


def blind_watermark():
    from blind_watermark import WaterMark

    def embed(image, payload):
        marker = WaterMark()
        marker.read_img(img=image)
        marker.read_wm(np.unpackbits(np.frombuffer(payload, np.uint8)), mode="bit")
        return marker.embed()

    def decode(image, size):
        return np.packbits(WaterMark().extract(embed_img=image, wm_shape=8 * size, mode="bit"))

    return embed, decode


def invisible_watermark(method):
    from imwatermark import WatermarkDecoder, WatermarkEncoder

    if method == "rivaGan":
        WatermarkEncoder.loadModel()

    def embed(image, payload):
        encoder = WatermarkEncoder()
        encoder.set_watermark("bytes", payload)
        return encoder.encode(image, method)

    def decode(image, size):
        return WatermarkDecoder("bytes", 8 * size).decode(image, method)

    return embed, decode


def serve(name, requests, replies):
    """Answer each (action, file, argument) with a result and the seconds of the library's call."""
    embed, decode = blind_watermark() if name == "blind-watermark" else invisible_watermark(name)
    while requests.peek():
        action, file, argument = pickle.load(requests)
        image = cv2.imdecode(np.frombuffer(file, np.uint8), cv2.IMREAD_COLOR)
        start = time.perf_counter()
        try:
            result = (embed if action == "embed" else decode)(image, argument)
        except (RuntimeError, AssertionError):  # how they refuse a small image
            result = None
        seconds = time.perf_counter() - start
        if action == "embed" and result is not None:
            result = cv2.imencode(".png", np.rint(result).clip(0, 255).astype(np.uint8))[1]
        pickle.dump((None if result is None else bytes(result), seconds), replies)
        replies.flush()


if __name__ == "__main__":
    pipe, sys.stdout = sys.stdout.buffer, sys.stderr  # the libraries print greetings
    serve(sys.argv[1], sys.stdin.buffer, pipe)
