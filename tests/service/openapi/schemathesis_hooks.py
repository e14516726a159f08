"""Random bytes are never an image, so real files take the place of most of them."""

import schemathesis

from tests.service.calls import photo, signal


@schemathesis.hook
def before_call(context, case, kwargs):
    if isinstance(case.body, dict) and "images" in case.body and len(repr(case.body)) % 4:
        case.body["images"] = [photo()]
    if isinstance(case.body, dict) and "image" in case.body and len(repr(case.body)) % 4:
        case.body["image"] = signal(64) if "binary" in case.path else photo()
        if "original" in case.body and "photo" in case.path:
            case.body["original"] = photo()
        # A schema cannot say that these exclude each other, and nearly every case would have both.
        for field, rival in (("psnr", "strength"), ("recipient", "text")):
            if case.body.get(rival):
                case.body.pop(field, None)
