"""The sign run that leads into each entity's running block, followed from settled blocks."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime

from tula.advisory.rates import BlockTerms
from tula_runtime.database import Slot, slot_arrays
from tula_runtime.worker.step import Work
from tula_schemas.settlements import SettledBlocks

# Walks back a block at a time and stops where the run does, so most entities cost one look-up.
_RUN_BEFORE = """
    WITH RECURSIVE run (entity, start, dead_band_mwh, side) AS (
        SELECT *, NULL::numeric FROM unnest(%b::text[], %b::timestamptz[], %s::numeric[])
        UNION ALL
        SELECT run.entity, s.start, run.dead_band_mwh, sign(s.deviation_mwh)
        FROM run, LATERAL (
            SELECT start, actual_mwh - schedule_mwh AS deviation_mwh FROM settlement_versions
            WHERE entity = run.entity AND start = run.start - %s
            ORDER BY version DESC LIMIT 1) s
        WHERE abs(s.deviation_mwh) > run.dead_band_mwh
          AND (run.side IS NULL OR run.side = sign(s.deviation_mwh)))
    SELECT entity, coalesce(sum(side), 0)::integer FROM run GROUP BY entity"""


@dataclass(slots=True)
class _Run:
    until: datetime
    blocks: int
    """Positive for surplus, negative for shortfall."""
    terms: BlockTerms

    @property
    def surplus_side(self) -> int:
        return -1 if self.terms.block.kind.draws else 1


class SignRuns:
    def __init__(self) -> None:
        self._runs: dict[str, _Run] = {}

    def of(
        self, work: Work, slots: Sequence[Slot], terms: Sequence[BlockTerms | None]
    ) -> list[int]:
        """Zero until the block before is settled, which takes about a second."""
        unknown = {
            (entity, start): each
            for (entity, start), each in zip(slots, terms, strict=True)
            if each is not None and not self._follows(entity, start, each)
        }
        if unknown:
            self._load(work, unknown)
        runs = [(self._runs.get(entity), start) for entity, start in slots]
        return [run.blocks if run and run.until == start else 0 for run, start in runs]

    def follow(self, settled: SettledBlocks) -> None:
        """The next block extends a run. After any other it is read again."""
        run = self._runs.get(settled.entity)
        if run is None:
            return
        grid, rule = run.terms.grid, run.terms.tariff.sign_rule
        for block in settled.blocks:
            if block.start != run.until:
                del self._runs[settled.entity]
                return
            surplus_mw = None
            if block.actual_mwh is not None and block.schedule_mwh is not None:
                surplus_mw = run.surplus_side * grid.to_mw(block.actual_mwh - block.schedule_mwh)
            run.blocks, run.until = rule.extend(run.blocks, surplus_mw), run.until + grid.length

    def _follows(self, entity: str, start: datetime, terms: BlockTerms) -> bool:
        run = self._runs.get(entity)
        return run is not None and run.until <= start and run.terms.tariff is terms.tariff

    def _load(self, work: Work, wanted: dict[Slot, BlockTerms]) -> None:
        dead_bands_mwh = [
            work.grid.to_mwh(t.tariff.sign_rule.dead_band_mw) for t in wanted.values()
        ]
        params = [*slot_arrays(list(wanted)), dead_bands_mwh, work.grid.length]
        lengths: dict[str, int] = dict(work.db.execute(_RUN_BEFORE, params).fetchall())
        for (entity, start), terms in wanted.items():
            run = self._runs[entity] = _Run(start, lengths[entity], terms)
            run.blocks *= run.surplus_side
