"""What is wrong at the moment. Each condition is logged when it starts and when it ends."""

import logging

from prometheus_client import Gauge

FAULTS = Gauge("tula_gateway_fault", "1 while something is wrong with the subject", ["subject"])

log = logging.getLogger("tula_gateway")


class Conditions:
    def __init__(self) -> None:
        self.faults: dict[str, str] = {}

    def report(self, subject: str, fault: str | None) -> None:
        """None says that all is well with the subject."""
        FAULTS.labels(subject).set(fault is not None)
        if fault is not None:
            if subject not in self.faults:
                log.warning("%s: %s", subject, fault)
            self.faults[subject] = fault
        elif self.faults.pop(subject, None) is not None:
            log.info("%s: in order again", subject)

    def summary(self) -> str | None:
        return "\n".join(f"{name}: {fault}" for name, fault in self.faults.copy().items()) or None
