"""The key layout. It is a stored format: see docs/explanation/architecture.md first."""

FORMAT = 3
GROUP = "faultcast"
CONSUMER = "owner"


class Keys:
    """The keys of one stream, all in the stream's own Cluster slot."""

    def __init__(self, stream: str) -> None:
        self.stream = stream
        self.rejected = f"{stream}:rejected"
        # A name with a hash tag of its own already decides the slot.
        self._prefix = f"{stream}:" if "{" in stream else f"{{{stream}}}:"
        self.format = self._prefix + "format"
        self.lease = self._prefix + "lease"
        self.progress = self._prefix + "progress"
        self.projects = self._prefix + "projects"
        self.definitions = self._prefix + "series"
        self.models = self._prefix + "models"
        self.sources = self._prefix + "sources"
        self.rosters = self._prefix + "rosters"
        self.deliveries = self._prefix + "deliveries"
        self.imports = self._prefix + "imports"
        self.mailboxes = self._prefix + "mailboxes"
        self.outbox = self._prefix + "outbox"
        self.relayed = self._prefix + "relayed"
        self.homes = self._prefix + "homes"
        self.daemons = self._prefix + "daemons"

    def ledger(self, project: str) -> str:
        return f"{self._prefix}ledger:{project}"

    def calendar(self, project: str) -> str:
        return f"{self._prefix}calendar:{project}"

    def counts(self, series: str) -> str:
        return f"{self._prefix}counts:{series}"
