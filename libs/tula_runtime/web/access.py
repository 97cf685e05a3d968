"""Which roles may use a route, and which entities a key reaches."""

from fastapi import Request
from fastapi.security import HTTPBearer

from tula_runtime.keys import Caller, Role
from tula_runtime.web.problems import Problem


class Allow(HTTPBearer):
    """A dependency that gives the caller, if it has one of `roles` or is an admin."""

    def __init__(self, *roles: Role) -> None:
        super().__init__(scheme_name="apiKey", description="A key from `tula key create`.")
        self.roles = frozenset({*roles, Role.ADMIN})

    async def __call__(self, request: Request) -> Caller:  # type: ignore[override]
        caller: Caller = request.scope["caller"]
        if caller.role not in self.roles:
            wanted = " or ".join(sorted(self.roles))
            raise Problem(403, f"this needs the role {wanted}; the key's role is {caller.role}")
        return caller


def require_entity(caller: Caller, entity: str, *, field: str = "entity") -> None:
    """Call it before looking the entity up, so that a key learns nothing about the others."""
    if not caller.reaches(entity):
        raise Problem(403, f"{field}: this key does not reach the entity {entity}")


def require_fleet(caller: Caller) -> None:
    if caller.entities is None:
        return
    raise Problem(403, "this concerns the whole fleet, and the key is limited to named entities")
