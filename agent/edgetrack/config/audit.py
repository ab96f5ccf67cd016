"""The settings of audits. With no such table, no picture is ever stored."""

from typing import Annotated

from msgspec import Meta

from edgetrack.config.camera import Settings


class AuditConfig(Settings, frozen=True, kw_only=True):
    keep_hours: Annotated[float, Meta(gt=0, le=2400)] = 72.0  # from the start of its recording; then it is deleted
    max_megabytes: Annotated[int, Meta(ge=1, le=1_000_000)] = 2000  # of all audits together
