"""Adds up the energy that corrections put into each block."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass

from tula.advisory.signals import lagged


@dataclass(frozen=True, slots=True)
class Delivered:
    block_start_s: float
    energies_mwh: dict[str, float]
    """By unit."""


def deliver(
    before_mw: float, correction_mw: float, seconds: float, response_s: float
) -> tuple[float, float]:
    """The extra output after a correction has stood for a while, and the MW-seconds on the way."""
    after_mw = lagged(before_mw, correction_mw, seconds, response_s)
    # A first-order lag holds back its time constant's worth of every change.
    return after_mw, correction_mw * seconds - (after_mw - before_mw) * response_s


class DeliveryMeter:
    """No meter sees a correction apart from the output, so it is passed through the unit's lag."""

    def __init__(self, response_s: float, block_s: float) -> None:
        self._response_s, self._block_s = response_s, block_s
        self._delivering_mw: dict[str, float] = {}

    def restart(self) -> None:
        self._delivering_mw.clear()

    def advance(
        self, corrections_mw: Mapping[str, float], from_s: float, to_s: float
    ) -> Iterator[Delivered]:
        """The corrections stood from one time to the other. Gives a part for each block."""
        while from_s < to_s:
            start_s = from_s - from_s % self._block_s
            until_s = min(to_s, start_s + self._block_s)
            seconds = until_s - from_s
            energies_mwh = {
                unit: self._deliver_mw_s(unit, mw, seconds) / 3600
                for unit, mw in corrections_mw.items()
            }
            yield Delivered(start_s, energies_mwh)
            from_s = until_s

    def _deliver_mw_s(self, unit: str, correction_mw: float, seconds: float) -> float:
        before_mw = self._delivering_mw.get(unit, correction_mw)
        self._delivering_mw[unit], mw_s = deliver(
            before_mw, correction_mw, seconds, self._response_s
        )
        return mw_s
