"""Each thing the service computes: its fields, its checks, its engine call and its result.

A route, a job and a command run the same operation. Nothing here knows of FastAPI or the job queue.
"""
