#!/bin/sh
# Usage: restore.sh DUMP DATABASE. Restores into a new database, so nothing is overwritten.
# The PG* variables must name a superuser on a server with the dump's TimescaleDB version.
set -eu
dump=${1:?usage: restore.sh DUMP DATABASE}
database=${2:?usage: restore.sh DUMP DATABASE}
contents=$(pg_restore --list "$dump")
run_sql() { psql --quiet --no-psqlrc --set=ON_ERROR_STOP=1 --set=name="$database" --output=/dev/null --dbname="$1"; }

echo 'CREATE DATABASE :"name" OWNER tula TEMPLATE template0' | run_sql postgres
case $contents in
*"EXTENSION - timescaledb"*)
    echo 'CREATE EXTENSION timescaledb; SELECT timescaledb_pre_restore()' | run_sql "$database"
    pg_restore --exit-on-error --dbname="$database" "$dump"
    echo 'SELECT timescaledb_post_restore()' | run_sql "$database"
    ;;
*) pg_restore --exit-on-error --dbname="$database" "$dump" ;;
esac
echo ANALYZE | run_sql "$database"
