"""Messages on `tula.dead-letters`."""

from tula_schemas.topics import Event, Moment, Topic


class DeadLetter(Event):
    """A message that a service could not use. The table `dead_letters` keeps its bytes."""

    id: int
    service: str
    topic: str
    partition: int
    offset: int
    reason: str
    failed_at: Moment

    @property
    def key(self) -> str:
        return self.service


DEAD_LETTERS: Topic[DeadLetter] = Topic(
    "tula.dead-letters", DeadLetter, "Messages that could not be used, with the reason."
)
