"""An entity's `alerts` section in the register."""

from tula.model import Model


class AlertThresholds(Model):
    sign_warning_block: int = 10
