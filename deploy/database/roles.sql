-- Run once by psql, as a superuser, on a new server. No service is a superuser.
\getenv owner_password DATABASE_PASSWORD
\getenv grafana_password GRAFANA_DATABASE_PASSWORD
CREATE ROLE tula LOGIN PASSWORD :'owner_password';
CREATE DATABASE tula OWNER tula;
CREATE ROLE tula_grafana LOGIN PASSWORD :'grafana_password';
ALTER ROLE tula_grafana SET statement_timeout = '30s';
