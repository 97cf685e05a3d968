#!/bin/sh
# Usage: backup.sh FOLDER. Dumps the database that the PG* variables name, and prints the file.
set -eu
umask 077
folder=${1:?usage: backup.sh FOLDER}
dump="$folder/tula-$(date -u +%Y%m%dT%H%M%SZ).dump"
trap 'rm -f "$dump.part"' EXIT

pg_dump --format=custom --file="$dump.part"
sync "$dump.part"
mv "$dump.part" "$dump"
# Only now, so that a run of failures never leaves the folder empty.
find "$folder" -maxdepth 1 -name 'tula-*.dump' -mtime +"${BACKUP_KEEP_DAYS:-14}" -delete
echo "$dump"
