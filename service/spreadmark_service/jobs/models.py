"""A job as clients see it."""

import datetime
from typing import Literal

from pydantic import BaseModel, Field

from spreadmark_service.problems import Problem

JobStatus = Literal["queued", "running", "succeeded", "failed", "cancelled"]
LIVE = "status IN ('queued', 'running')"
"""SQL for a job that has not ended."""
MOST_FAILURES = 100


class CopyFailure(BaseModel):
    """A copy that could not be made."""

    recipient: str = Field(examples=["agency-a@example.com"])
    input: str = Field(description="The photo's name.", examples=["b.jpg"])
    code: str = Field(description="As in a problem.", examples=["damaged_image"])
    detail: str = Field(description="The cause and the way out, for people.")


class PhotoNotices(BaseModel):
    """What a photo's copies lost or had changed, apart from the mark."""

    input: str = Field(description="The photo's name.", examples=["a.gif"])
    codes: list[str] = Field(examples=[["format_changed"]])


class Copies(BaseModel):
    """How a `photo-copies` job has fared. `failures` and `notices` are filled once it ends."""

    total: int = Field(description="Photos times people.", examples=[60])
    made: int = Field(examples=[41])
    failed: int = Field(examples=[1])
    bytes: int = Field(description="Of the copies stored.", json_schema_extra={"format": "int64"})
    key_name: str | None = Field(description="The named key that marks them, if one does.")
    recorded: bool = Field(False, description="Whether they are of assets, and so in the register.")
    remarks: list[str] = Field(description="How `recipients` was read, and what was left out.")
    failures: list[CopyFailure] = Field(
        description=f"The first {MOST_FAILURES}. The result's failures.csv has them all."
    )
    notices: list[PhotoNotices]


class Job(BaseModel):
    """Work that goes on without a connection. Only the token that made it can see it."""

    id: str = Field(examples=["9f0c2b7de1a84c55b3e6a1d04f7c8e21"])
    kind: str = Field(description="The route it was submitted to.", examples=["binary-decode"])
    status: JobStatus
    progress: float = Field(ge=0, le=1, description="The share that is done.", examples=[0.4])
    error: Problem | None = Field(description="Why it failed.")
    created_at: datetime.datetime
    started_at: datetime.datetime | None = Field(description="When its latest attempt began.")
    finished_at: datetime.datetime | None
    expires_at: datetime.datetime | None = Field(description="When it and its result are erased.")
    copies: Copies | None = Field(None, description="Null but for a `photo-copies` job.")

    @property
    def ended(self) -> bool:
        return self.status not in ("queued", "running")


class Jobs(BaseModel):
    """A page of one token's jobs, the newest first."""

    jobs: list[Job]
    next_cursor: str | None = Field(description="For the next page. Null on the last.")
