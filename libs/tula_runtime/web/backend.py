"""The database as a web service sees it."""

import asyncio
import logging
import time
from collections.abc import Mapping

import psycopg

from tula_runtime.database import connection_pool
from tula_runtime.keys import Keyring, Role
from tula_runtime.register import Register
from tula_runtime.settings import DatabaseSettings
from tula_runtime.web.rate_limit import RateLimiter

_REFRESH_S = 1
_TRUSTED_S = 300
"""How long keys and the register are trusted without the database, so that readings still flow."""

log = logging.getLogger(__name__)


class Backend:
    """A pool, with the keys and the register kept in memory."""

    def __init__(
        self,
        settings: DatabaseSettings,
        *,
        pool_size: int,
        per_minute_by_role: Mapping[Role, int] | None = None,
    ) -> None:
        self.grid = settings.grid
        self.pool = connection_pool(settings, size=pool_size)
        self.turns = asyncio.Semaphore(max(pool_size - 1, 1))
        """For requests that need a connection. One is left for keys and health."""
        self.keyring = Keyring()
        self.limiter = RateLimiter(per_minute_by_role or {})
        self.register = Register()
        self._fresh_at = -float("inf")
        self._refreshing = asyncio.Lock()

    @property
    def trusted(self) -> bool:
        return time.monotonic() - self._fresh_at < _TRUSTED_S

    async def refresh(self) -> None:
        """See all that was committed before the call. Callers that wait together share one."""
        asked_at = time.monotonic()
        async with self._refreshing:
            if self._fresh_at < asked_at:
                await asyncio.to_thread(self._load)

    async def keep_fresh(self) -> None:
        while True:
            await asyncio.sleep(_REFRESH_S)
            try:
                await self.refresh()
            except psycopg.Error as error:
                log.warning("cannot refresh keys and the register: %s", error)

    def _load(self) -> None:
        started_at = time.monotonic()
        with self.pool.connection() as db:
            self.keyring.refresh(db)
            self.register.refresh(db)
        self._fresh_at = started_at
