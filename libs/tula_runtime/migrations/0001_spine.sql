CREATE TABLE installation (
    block_minutes integer NOT NULL
);
CREATE UNIQUE INDEX installation_has_one_row ON installation ((true));

-- The register only appends. Writers hold a lock, so `seq` is the order of commits.
CREATE TABLE register_entries (
    seq bigint GENERATED ALWAYS AS IDENTITY PRIMARY KEY,
    section text NOT NULL CHECK (section IN ('entity', 'tariff')),
    id text NOT NULL,
    document jsonb NOT NULL,
    applied_at timestamptz NOT NULL DEFAULT now(),
    applied_by text NOT NULL
);

CREATE TABLE entities (
    entity text PRIMARY KEY,
    name text NOT NULL,
    kind text NOT NULL,
    simulated boolean NOT NULL,
    price_area text NOT NULL,
    live_since timestamptz,  -- null unless scans are expected all the time
    document jsonb NOT NULL
);

CREATE TABLE api_keys (
    id text PRIMARY KEY,
    name text NOT NULL,
    role text NOT NULL,
    entities text[],  -- null is the whole fleet
    secret_hash bytea NOT NULL,
    created_at timestamptz NOT NULL DEFAULT now(),
    expires_at timestamptz,
    revoked_at timestamptz
);

CREATE TABLE outbox (
    id bigint GENERATED ALWAYS AS IDENTITY PRIMARY KEY,
    queued_at timestamptz NOT NULL DEFAULT now(),
    due_at timestamptz NOT NULL,
    topics text[] NOT NULL,
    keys text[] NOT NULL,
    payloads bytea[] NOT NULL
);

CREATE TABLE redo_queue (
    id bigint GENERATED ALWAYS AS IDENTITY PRIMARY KEY,
    service text NOT NULL,
    entity text NOT NULL,
    from_start timestamptz NOT NULL,
    to_start timestamptz NOT NULL,
    queued_at timestamptz NOT NULL DEFAULT now()
);

CREATE TABLE worker_partitions (
    service text NOT NULL,
    partition integer NOT NULL,
    turn bigint NOT NULL,
    seen_at timestamptz NOT NULL,
    caught_up_at timestamptz,
    lag_messages bigint NOT NULL,
    PRIMARY KEY (service, partition)
) WITH (fillfactor = 20);

CREATE VIEW service_progress AS
SELECT service, min(seen_at) AS seen_at, min(coalesce(caught_up_at, 'epoch')) AS caught_up_at,
       sum(lag_messages)::bigint AS lag_messages
FROM worker_partitions GROUP BY service;

CREATE TABLE dead_letters (
    id bigint GENERATED ALWAYS AS IDENTITY PRIMARY KEY,
    service text NOT NULL,
    topic text NOT NULL,
    partition integer NOT NULL,
    "offset" bigint NOT NULL,
    key bytea NOT NULL,
    value bytea NOT NULL,
    reason text NOT NULL,
    unexpected boolean NOT NULL,
    failed_at timestamptz NOT NULL DEFAULT now(),
    resent_at timestamptz
);
-- The value is part of it because offsets start again on a rebuilt cluster.
CREATE UNIQUE INDEX dead_letters_once ON dead_letters (service, topic, partition, "offset", md5(value));

CREATE TABLE scan_layouts (
    layout bigint PRIMARY KEY,
    meters text[] NOT NULL
);

-- `digest` tells apart scans of one instant, so a repeat is dropped and a rival is kept.
CREATE TABLE scans (
    entity text COLLATE "C" NOT NULL,
    time timestamptz NOT NULL,
    layout bigint NOT NULL,
    frequency_uhz integer,
    values_kw integer[] NOT NULL,
    digest integer NOT NULL,
    PRIMARY KEY (entity, time, digest)
);

CREATE TABLE open_blocks (
    entity text NOT NULL,
    start timestamptz NOT NULL,
    PRIMARY KEY (entity, start)
);

-- Outlives the scans, so that a changed register can still be applied to old blocks.
CREATE TABLE block_telemetry (
    entity text NOT NULL,
    start timestamptz NOT NULL,
    totals json NOT NULL,  -- {channel: [value x ms, ms covered]}
    PRIMARY KEY (entity, start)
);

CREATE TABLE meter_records (
    entity text NOT NULL,
    start timestamptz NOT NULL,
    meter text NOT NULL,  -- empty for the entity's net figure
    revision integer NOT NULL,
    accepted_at timestamptz NOT NULL,
    energy_mwh numeric,
    frequency_hz numeric,
    PRIMARY KEY (entity, start, meter, revision, accepted_at)
);

CREATE TABLE running_blocks (
    entity text PRIMARY KEY,
    start timestamptz NOT NULL,
    date date NOT NULL,
    block integer NOT NULL,
    as_of timestamptz NOT NULL,
    accepted_at timestamptz NOT NULL,
    energy_mwh numeric,
    mean_mw numeric,
    latest_mw numeric,
    mean_frequency_hz numeric,
    latest_frequency_hz numeric,
    frequency_at timestamptz,
    quality text NOT NULL,
    coverage numeric NOT NULL,
    silent_meters text[] NOT NULL,
    units jsonb NOT NULL
) WITH (fillfactor = 30);

CREATE TABLE block_versions (
    entity text NOT NULL,
    start timestamptz NOT NULL,
    version integer NOT NULL,
    date date NOT NULL,
    block integer NOT NULL,
    closed_at timestamptz NOT NULL DEFAULT now(),
    energy_mwh numeric,
    frequency_hz numeric,
    quality text NOT NULL,
    coverage numeric NOT NULL,
    sources json NOT NULL,  -- {point: main, check, standby or missing}
    meters json NOT NULL,  -- {meter: [MWh, quality, coverage]}
    digest text NOT NULL,
    PRIMARY KEY (entity, start, version)
);
CREATE INDEX ON block_versions (start);

CREATE VIEW blocks AS
SELECT * FROM block_versions b
WHERE NOT EXISTS (
    SELECT FROM block_versions later
    WHERE later.entity = b.entity AND later.start = b.start AND later.version > b.version
);

CREATE VIEW meter_blocks AS
SELECT b.entity, b.start, b.date, b.block, m.key AS meter, (m.value ->> 0)::numeric AS energy_mwh,
       m.value ->> 1 AS quality, (m.value ->> 2)::numeric AS coverage
FROM blocks b, json_each(b.meters) m;

CREATE TABLE revisions (
    scope text NOT NULL,  -- an entity, or area/NAME
    date date NOT NULL,
    digest text NOT NULL,
    revision integer NOT NULL,
    accepted_at timestamptz NOT NULL,
    sent_by text NOT NULL,
    first_block integer NOT NULL,
    series json NOT NULL,
    PRIMARY KEY (scope, date, digest)
);

-- The value in force for each block, merged from `revisions`.
CREATE TABLE block_series (
    scope text NOT NULL,
    start timestamptz NOT NULL,
    series text NOT NULL,
    block integer NOT NULL,
    value numeric,
    revision integer NOT NULL,
    accepted_at timestamptz NOT NULL,
    PRIMARY KEY (scope, start, series)
);
CREATE INDEX block_series_last_price ON block_series (scope, series, block, start)
WHERE series IN ('day_ahead_paise', 'real_time_paise', 'ancillary_charge_paise') AND value IS NOT NULL;

CREATE TABLE tariff_texts (
    tariff_hash text PRIMARY KEY,
    tariff text NOT NULL,
    document jsonb NOT NULL
);

-- Only appends. Writers hold a lock, so `seq` and `settled_at` follow the order of commits.
CREATE TABLE settlement_versions (
    seq bigint GENERATED ALWAYS AS IDENTITY UNIQUE,
    entity text NOT NULL,
    start timestamptz NOT NULL,
    version integer NOT NULL,
    date date NOT NULL,
    block integer NOT NULL,
    settled_at timestamptz NOT NULL,
    block_version integer NOT NULL,
    tariff text,
    tariff_hash text,
    status text NOT NULL,
    reason text,
    quality text NOT NULL,
    coverage numeric NOT NULL,
    schedule_mwh numeric,
    actual_mwh numeric,
    frequency_hz numeric,
    deviation_mwh numeric,
    rate_paise numeric,
    base_rs numeric,
    additional_rs numeric,
    sign_rs numeric,
    net_rs numeric,
    flags text[] NOT NULL,
    inputs json NOT NULL,
    slices json NOT NULL,
    carry json NOT NULL,
    digest text NOT NULL,
    PRIMARY KEY (entity, start, version)
);
CREATE INDEX ON settlement_versions (start);

CREATE VIEW settlements AS
SELECT * FROM settlement_versions s
WHERE NOT EXISTS (
    SELECT FROM settlement_versions later
    WHERE later.entity = s.entity AND later.start = s.start AND later.version > s.version
);

-- Sums of `settlements`, kept in the same transaction. Energies count settled blocks only.
CREATE TABLE daily_totals (
    entity text NOT NULL,
    date date NOT NULL,
    settled_blocks integer NOT NULL,
    pending_blocks integer NOT NULL,
    estimated_blocks integer NOT NULL,
    schedule_mwh numeric NOT NULL,
    actual_mwh numeric NOT NULL,
    deviation_mwh numeric NOT NULL,
    base_rs numeric NOT NULL,
    additional_rs numeric NOT NULL,
    sign_rs numeric NOT NULL,
    payable_rs numeric NOT NULL,
    receivable_rs numeric NOT NULL,
    net_rs numeric NOT NULL,
    PRIMARY KEY (entity, date)
) WITH (fillfactor = 80);
CREATE INDEX ON daily_totals (date);

DO $$
BEGIN
    IF EXISTS (SELECT FROM pg_available_extensions WHERE name = 'timescaledb') THEN
        CREATE EXTENSION IF NOT EXISTS timescaledb;
        PERFORM create_hypertable(
            'scans', 'time', chunk_time_interval => interval '1 day', create_default_indexes => false
        );
        -- The Apache edition has no compression.
        IF current_setting('timescaledb.license', true) = 'timescale' THEN
            ALTER TABLE scans SET (
                timescaledb.compress,
                timescaledb.compress_segmentby = 'entity',
                timescaledb.compress_orderby = 'time, digest'
            );
            PERFORM add_compression_policy('scans', interval '7 days');
        END IF;
    END IF;
END
$$;
