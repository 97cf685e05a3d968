"""The one way in for every table: declare the columns, get typed values with their rows.

docs/files.md lists the forms that are accepted and the limits.
"""

from tula_files.source import Source
from tula_files.table.blocks import read_blocks
from tula_files.table.columns import Column
from tula_files.table.reader import read_table
from tula_files.table.values import Table

__all__ = ["Column", "Source", "Table", "read_blocks", "read_table"]
