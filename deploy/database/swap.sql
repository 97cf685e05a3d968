-- Run by psql in the database postgres. Puts `restored` in place, and keeps the old one as `replaced`.
-- Restart the server afterwards, so that TimescaleDB's background jobs start again.
\set ON_ERROR_STOP on
BEGIN;
SELECT count(pg_terminate_backend(pid, 10000)) AS sessions_ended
FROM pg_stat_activity WHERE datname IN ('tula', 'restored');
ALTER DATABASE tula RENAME TO replaced;
ALTER DATABASE restored RENAME TO tula;
COMMIT;
