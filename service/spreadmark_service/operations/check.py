"""The question that anyone may ask: does this picture carry one of the service's marks?"""

from pydantic import ConfigDict, Field

from spreadmark import TooLargeError
from spreadmark_service.operations.base import Operation, Progress, Result
from spreadmark_service.operations.fields import Upload
from spreadmark_service.operations.photos import PhotoDecodeRequest
from spreadmark_service.problems import ServiceError
from spreadmark_service.settings import Settings

# Of one core under one key. Any still picture within the limits takes less.
_MOST_SECONDS = 10


class PhotoCheckResult(Result):
    """Yes or no, and why a no may be unsure. Anything more would help to remove a mark."""

    model_config = ConfigDict(json_schema_serialization_defaults_required=False)

    found: bool = Field(description="Whether it carries a mark under any of the service's keys.")
    cut_short: bool | None = Field(
        default=None, description="True if the file ends early, and otherwise absent."
    )
    complete: bool | None = Field(
        default=None,
        description="False if nothing was found and a part was not searched, and otherwise absent.",
    )


class PhotoCheckRequest(Operation):
    """A picture that may be the publisher's."""

    image: Upload = Field(description="The picture or document, as it was found.")

    def run(self, settings: Settings, progress: Progress) -> PhotoCheckResult:
        search = PhotoDecodeRequest.model_validate({"image": self.image})
        try:
            seconds = search.estimate(settings)
        except TooLargeError as error:
            if error.code != "too_many_pixels":
                raise
            # The engine's words advise raising a limit, which a stranger cannot do.
            detail = f"The picture has over {settings.max_pixels:,} pixels. Send a smaller copy."
            raise TooLargeError(detail) from None
        if seconds > _MOST_SECONDS:
            detail = "The file has too many frames or pictures to check. Send one of them alone."
            raise ServiceError(422, "too_much_work", detail)
        reading = search.completed(settings).run(settings, progress)
        is_sure = reading.found or (reading.complete and not reading.cut_short)
        return PhotoCheckResult(
            found=reading.found,
            cut_short=reading.cut_short or None,
            complete=None if is_sure else False,
        )
