-- Whoever can open Grafana can send any query as this role. So it is given what the dashboards
-- read, by name: no API keys, no bodies of dead letters, nothing that a later migration adds.
CREATE PROCEDURE let_grafana_read() LANGUAGE plpgsql AS $$
BEGIN
    IF to_regrole('tula_grafana') IS NULL THEN
        CREATE ROLE tula_grafana;
    END IF;
    GRANT SELECT ON
        installation, entities, service_progress, tariff_texts,
        running_blocks, blocks, block_series, settlements, daily_totals,
        setpoints, latest_setpoints, correction_blocks, correction_days,
        alerts, open_alerts, sign_runs, proposed_blocks
    TO tula_grafana;
    GRANT SELECT (id, service, topic, reason, failed_at, resent_at) ON dead_letters TO tula_grafana;
    GRANT SELECT (entity, given_at, given_by, put_in, band_mw, note) ON advisory_commands
    TO tula_grafana;
END
$$;
REVOKE ALL ON PROCEDURE let_grafana_read() FROM PUBLIC;

DO $$
BEGIN
    CALL let_grafana_read();
EXCEPTION WHEN insufficient_privilege THEN
    -- Tula works without Grafana; `tula grafana role` finishes this later.
    RAISE WARNING 'this user may not create the role tula_grafana';
END
$$;
