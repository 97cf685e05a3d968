"""Set-points in the database: all of them, and each entity's latest."""

from collections.abc import Sequence

from tula_runtime.database import Db, as_json, fetch_dicts
from tula_schemas.setpoints import Setpoint


def load_latest(db: Db, entities: list[str]) -> dict[str, Setpoint]:
    rows = fetch_dicts(db, "SELECT * FROM latest_setpoints WHERE entity = ANY(%s)", [entities])
    return {row["entity"]: Setpoint.model_validate(row) for row in rows}


def save(db: Db, setpoints: Sequence[Setpoint]) -> None:
    """One set-point at most for each entity."""
    db.execute(
        """WITH issued AS (SELECT * FROM json_populate_recordset(NULL::setpoints, %s::json)),
           history AS (INSERT INTO setpoints SELECT * FROM issued)
           INSERT INTO latest_setpoints SELECT * FROM issued
           ON CONFLICT (entity) DO UPDATE SET
               (issued_at, expires_at, as_of, accepted_at, mode_since, band_mw, correction_mw,
                projected_frequency_hz, policy, mode, reason, units, moves)
             = (excluded.issued_at, excluded.expires_at, excluded.as_of, excluded.accepted_at,
                excluded.mode_since, excluded.band_mw, excluded.correction_mw,
                excluded.projected_frequency_hz, excluded.policy, excluded.mode, excluded.reason,
                excluded.units, excluded.moves)""",
        [as_json(setpoints)],
    )
