"""A job as clients see it."""

import datetime
from typing import Literal

from pydantic import BaseModel, Field

from spreadmark_service.problems import Problem

JobStatus = Literal["queued", "running", "succeeded", "failed", "cancelled"]


class Job(BaseModel):
    """Work that goes on without a connection. Whoever knows the id can read and delete it."""

    id: str = Field(examples=["9f0c2b7de1a84c55b3e6a1d04f7c8e21"])
    kind: str = Field(description="The route it was submitted to.", examples=["binary-decode"])
    status: JobStatus
    progress: float = Field(ge=0, le=1, description="The share that is done.", examples=[0.4])
    error: Problem | None = Field(description="Why it failed.")
    created_at: datetime.datetime
    started_at: datetime.datetime | None = Field(description="When its latest attempt began.")
    finished_at: datetime.datetime | None
    expires_at: datetime.datetime | None = Field(description="When it and its result are erased.")

    @property
    def ended(self) -> bool:
        return self.status not in ("queued", "running")
