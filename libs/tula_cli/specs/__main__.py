"""`make schemas`: writes the documents into the folder given."""

import sys
from pathlib import Path

from tula_cli.specs.files import spec_files

for name, text in spec_files().items():
    (Path(sys.argv[1]) / name).write_text(text, encoding="utf-8")
