"""Durable background jobs.

Our own tables hold all that a client sees: a job's state, its inputs and its result (`store`).
DBOS holds only tickets, and sees to it that a worker takes up each one until it ends (`queue`).
A job has one ticket, or one for each of its `parts`, which store their `files` as they go.
docs/jobs.md has a diagram of the states of both.
"""
