"""Web pages that hold a table. Despatch centres' sites serve these under the name `.xls`."""

from html.parser import HTMLParser

from tula.errors import InputError
from tula_files.source import MEGABYTE, Source, load, read_text
from tula_files.table.sheets import MAX_COLUMNS, Row, Sheet

MAX_HTML_BYTES = 32 * MEGABYTE
_MAX_CELLS = 5_000_000


def html_sheet(source: Source) -> Sheet:
    parser = _Rows(source.name)
    try:
        parser.feed(read_text(load(source, max_bytes=MAX_HTML_BYTES)))
    except AssertionError as error:  # How the parser refuses a malformed declaration.
        raise InputError(f"{source.name}: cannot be read as a web page: {error}") from None
    parser.end_cell()
    if not parser.rows:
        raise InputError(f"{source.name}: is a web page or XML with no table; download it again")
    return Sheet(source.name, iter(parser.rows), commas_group_digits=True)


class _Rows(HTMLParser):
    """A merged cell's text goes in its first place and the rest stay empty, as in a workbook."""

    def __init__(self, name: str) -> None:
        super().__init__()
        self.rows: list[Row] = []
        self._name = name
        self._cells = 0
        self._text: list[str] | None = None
        self._position = 0
        self._merged_until: dict[int, int] = {}

    def handle_starttag(self, tag: str, attrs: list[tuple[str, str | None]]) -> None:
        if tag == "tr":
            self.end_cell()
            self.rows.append([])
        elif tag in ("td", "th") and self.rows:
            self.end_cell()
            self._start_cell(dict(attrs))
        elif tag == "br":
            self.handle_data(" ")

    def handle_endtag(self, tag: str) -> None:
        if tag in ("td", "th", "tr", "table"):
            self.end_cell()

    def handle_data(self, data: str) -> None:
        if self._text is not None:
            self._text.append(data)

    def end_cell(self) -> None:
        if self._text is not None:
            self.rows[-1][self._position] = " ".join("".join(self._text).split())
            self._text = None

    def _start_cell(self, attributes: dict[str, str | None]) -> None:
        def span(name: str) -> int:
            given = attributes.get(name) or ""
            return max(1, int(given)) if given.isdecimal() and len(given) < 5 else 1

        row, before = self.rows[-1], len(self.rows[-1])
        while self._merged_until.get(len(row), 0) >= len(self.rows):
            row.append("")
        self._position, self._text = len(row), []
        for _ in range(span("colspan")):
            self._merged_until[len(row)] = len(self.rows) + span("rowspan") - 1
            row.append("")
        self._cells += len(row) - before
        if len(row) > MAX_COLUMNS or self._cells > _MAX_CELLS:
            limit = f"{MAX_COLUMNS:,} columns or {_MAX_CELLS:,} cells"
            raise InputError(f"{self._name}, row {len(self.rows)}: more than the limit of {limit}")
