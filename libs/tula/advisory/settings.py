"""An entity's `advisory` section in the register."""

from typing import Literal

from tula.model import Model


class AdvisorySettings(Model):
    policy: Literal["threshold", "tariff"] = "tariff"
