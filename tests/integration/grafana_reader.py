"""Runs the queries of the shipped provisioning files as Grafana's PostgreSQL data source would."""

import json
import re
from datetime import UTC
from pathlib import Path

import psycopg
import yaml
from psycopg.rows import dict_row

FILES = Path(__file__).parents[2] / "deploy/grafana"
DASHBOARDS = {
    path.stem.removeprefix("tula-"): json.loads(path.read_text())
    for path in sorted(FILES.glob("dashboards/tula/*.json"))
}
RULES = {
    rule["uid"].removeprefix("tula-"): rule
    for rule in yaml.safe_load((FILES / "alerting/tula-rules.yaml").read_text())["groups"][0][
        "rules"
    ]
}
NUMBERS = {"int4", "int8", "float8", "numeric"}


def expand(query, span, stations):
    def quoted(text):
        return "'" + text.replace("'", "''") + "'"

    start, end = (quoted(moment.astimezone(UTC).strftime("%Y-%m-%dT%H:%M:%SZ")) for moment in span)
    macros = {
        "timeFrom": lambda _: start,
        "timeTo": lambda _: end,
        "timeFilter": lambda column: f"{column} BETWEEN {start} AND {end}",
        "timeGroupAlias": lambda column, *_: f'floor(extract(epoch from {column})/60)*60 AS "time"',
    }
    query = re.sub(r"\$__(\w+)\(([^)]*)\)", lambda m: macros[m[1]](*m[2].split(",")), query)
    return query.replace("${station:sqlstring}", ",".join(map(quoted, stations)))


class Reader:
    def __init__(self, url, password):
        self.db = psycopg.connect(
            url,
            user="tula_grafana",
            password=password,
            options="-c timezone=UTC",
            autocommit=True,
            row_factory=dict_row,
        )

    def run(self, query):
        """Each column's type, and the rows."""
        cursor = self.db.execute(query)
        types = {c.name: self.db.adapters.types[c.type_code].name for c in cursor.description}
        assert len(types) == len(cursor.description), "two columns share a name"
        return types, cursor.fetchall()

    def panel(self, dashboard, title, span, *stations):
        (panel,) = (each for each in DASHBOARDS[dashboard]["panels"] if each["title"] == title)
        return self.run(expand(panel["targets"][0]["rawSql"], span, stations))

    def rule(self, name):
        return self.run(RULES[name]["data"][0]["model"]["rawSql"])

    def instance(self, name, **labels):
        """The one row with these labels, and whether it passes the rule's threshold."""
        (row,) = (row for row in self.rule(name)[1] if labels.items() <= row.items())
        (condition,) = RULES[name]["data"][1]["model"]["conditions"]
        assert condition["evaluator"]["type"] == "gt"
        return row | {"firing": row["value"] > condition["evaluator"]["params"][0]}
