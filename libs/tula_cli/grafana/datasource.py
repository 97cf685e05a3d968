"""The database as Grafana sees it, and the role that it reads with."""

import inspect
from typing import Any, Literal

import psycopg
from psycopg import sql

from tula.errors import TulaError
from tula_runtime.database import Db

Json = dict[str, Any]

DATABASE_UID = "tula-database"
DATABASE_TYPE = "grafana-postgresql-datasource"
DATABASE_ROLE = "tula_grafana"
PASSWORD_VARIABLE = "TULA_GRAFANA_DATABASE_PASSWORD"


def datasource(*, address: str, database: str, ssl_mode: str, password: str) -> Json:
    """The same in a provisioning file and over HTTP."""
    return {
        "uid": DATABASE_UID,
        "name": "Tula",
        "type": DATABASE_TYPE,
        "access": "proxy",
        "url": address,
        "user": DATABASE_ROLE,
        "jsonData": {
            "database": database,
            "sslmode": ssl_mode,
            "postgresVersion": 1500,
            "maxOpenConns": 10,
        },
        "secureJsonData": {"password": password},
    }


def sql_query(query: str, shape: Literal["table", "time_series"]) -> Json:
    return {
        "refId": "A",
        "datasource": {"type": DATABASE_TYPE, "uid": DATABASE_UID},
        "editorMode": "code",
        "format": shape,
        "rawQuery": True,
        "rawSql": inspect.cleandoc(query),
    }


def let_role_log_in(db: Db, password: str) -> None:
    """Create the role if the migration could not, grant what it reads and set its password."""
    role = sql.Identifier(DATABASE_ROLE)
    # Hashed here, so that the password stays out of the server's log.
    verifier = db.pgconn.encrypt_password(password.encode(), DATABASE_ROLE.encode()).decode()
    try:
        with db.transaction():
            db.execute("CALL let_grafana_read()")
            db.execute(sql.SQL("ALTER ROLE {} LOGIN PASSWORD {}").format(role, verifier))
            db.execute(sql.SQL("ALTER ROLE {} SET statement_timeout = '30s'").format(role))
    except psycopg.errors.InsufficientPrivilege:
        raise TulaError(
            f"the user of TULA_DATABASE_URL may not manage the role {DATABASE_ROLE}:"
            " run this once as a superuser"
        ) from None
