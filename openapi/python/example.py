"""Mark, edit, read and trace a photo with the generated client: python example.py URL PHOTO."""

import json
import os
import sys
from io import BytesIO
from pathlib import Path

from spreadmark_client import AuthenticatedClient, models
from spreadmark_client.api.jobs import get_job, get_job_result, submit_photo_decode
from spreadmark_client.api.photos import attack_photo, decode_photo, embed_photo, trace_photo
from spreadmark_client.api.theory import predict_curve
from spreadmark_client.types import File

url, path = sys.argv[1:]
client = AuthenticatedClient(url, token=os.environ.get("SPREADMARK_API_TOKEN", "none"))
key = "correct horse battery staple"


def call(operation, **arguments):
    reply = operation.sync(client=client, **arguments)
    if isinstance(reply, models.Problem):
        sys.exit(f"{reply.code}: {reply.detail}")
    return reply


photo = File(BytesIO(Path(path).read_bytes()))
marked = call(embed_photo, body=models.PhotoEmbedRequest(image=photo, key=key, text="© Zoë"))
edited = call(attack_photo, body=models.PhotoAttackRequest(image=marked, jpeg_quality=75))
print(call(decode_photo, body=models.PhotoDecodeRequest(image=edited, key=key)).text)

job = call(submit_photo_decode, body=models.PhotoDecodeRequest(image=edited, key=key))
while job.finished_at is None:
    job = call(get_job, id=job.id, wait=30)
print(json.load(call(get_job_result, id=job.id).payload)["text"])

copy = call(embed_photo, body=models.PhotoEmbedRequest(image=photo, key=key, recipient="Agency B"))
names = "Agency A\nAgency B"
leak = models.PhotoTraceRequest(image=copy, key=key, recipients=names, original=[photo])
print(call(trace_photo, body=leak).matches[0].recipient)

(point,) = call(predict_curve, rate=[0.5], ebn0_db=[0]).points
print(f"{point.message_ber:.4f}")
