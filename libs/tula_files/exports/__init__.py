"""Files downloaded from scheduling systems, exchanges and despatch centres, as named series."""

from tula_files.exports.recognise import read_export
from tula_files.exports.series import Export, Series
from tula_files.table.blocks import UNDATED

__all__ = ["UNDATED", "Export", "Series", "read_export"]
