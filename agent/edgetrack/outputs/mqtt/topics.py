"""The topics of one node. With "+" for a name they are filters."""

from dataclasses import dataclass

ONLINE = b"online"
OFFLINE = b"offline"


@dataclass(frozen=True, slots=True)
class Topics:
    prefix: str
    node: str

    @property
    def root(self) -> str:
        return f"{self.prefix}/{self.node}"

    @property
    def status(self) -> str:
        return f"{self.root}/status"

    @property
    def health(self) -> str:
        return f"{self.root}/health"

    def area(self, area: str) -> str:
        return f"{self.root}/area/{area}"

    def camera_status(self, camera: str) -> str:
        return f"{self.root}/cam/{camera}/status"

    def tracks(self, camera: str) -> str:
        return f"{self.root}/cam/{camera}/tracks"

    def event(self, camera: str, event_type: str) -> str:
        return f"{self.root}/cam/{camera}/events/{event_type}"

    def counts(self, camera: str, line: str) -> str:
        return f"{self.root}/cam/{camera}/counts/{line}"

    def occupancy(self, camera: str, zone: str) -> str:
        return f"{self.root}/cam/{camera}/occupancy/{zone}"

    def command(self, camera: str) -> str:
        return f"{self.root}/cam/{camera}/cmd"

    def reply(self, camera: str) -> str:
        return f"{self.root}/cam/{camera}/reply"

    def home_assistant_event(self, camera: str, entity: str) -> str:
        return f"{self.root}/cam/{camera}/home-assistant/{entity}"
