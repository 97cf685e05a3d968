"""An entity's `account` section in the register."""

from tula.model import Model


class AccountTerms(Model):
    bus: int | None = None
