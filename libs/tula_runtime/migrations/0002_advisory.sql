-- Only appends: the record of who told the advisory what.
CREATE TABLE advisory_commands (
    id bigint GENERATED ALWAYS AS IDENTITY PRIMARY KEY,
    entity text NOT NULL,
    given_at timestamptz NOT NULL DEFAULT clock_timestamp(),
    given_by text NOT NULL,
    key_id text NOT NULL,
    put_in boolean,
    band_mw double precision,
    note text
);
CREATE INDEX ON advisory_commands (entity, id);

-- What an entity's commands add up to. Null leaves the matter to the register.
CREATE TABLE advisory_orders (
    entity text PRIMARY KEY,
    put_in boolean,
    band_mw double precision,
    put_in_at timestamptz,
    emergency_at timestamptz  -- if later than `put_in_at`, the advisory stays out
);

CREATE TABLE setpoints (
    entity text COLLATE "C" NOT NULL,
    issued_at timestamptz NOT NULL,
    expires_at timestamptz NOT NULL,
    as_of timestamptz NOT NULL,
    accepted_at timestamptz NOT NULL,
    mode_since timestamptz NOT NULL,
    band_mw double precision NOT NULL,
    correction_mw double precision NOT NULL,
    projected_frequency_hz double precision,
    policy text NOT NULL,
    mode text NOT NULL,
    reason text NOT NULL,
    units json NOT NULL,
    moves json NOT NULL,
    PRIMARY KEY (entity, issued_at)
);

CREATE TABLE latest_setpoints (
    entity text PRIMARY KEY,
    issued_at timestamptz NOT NULL,
    expires_at timestamptz NOT NULL,
    as_of timestamptz NOT NULL,
    accepted_at timestamptz NOT NULL,
    mode_since timestamptz NOT NULL,
    band_mw double precision NOT NULL,
    correction_mw double precision NOT NULL,
    projected_frequency_hz double precision,
    policy text NOT NULL,
    mode text NOT NULL,
    reason text NOT NULL,
    units json NOT NULL,
    moves json NOT NULL
) WITH (fillfactor = 30);

-- The energy that the correction added to a block. Here positive rupees are gained.
CREATE TABLE correction_blocks (
    entity text NOT NULL,
    start timestamptz NOT NULL,
    date date NOT NULL,
    block integer NOT NULL,
    correction_mwh numeric NOT NULL,
    confirmed boolean NOT NULL,  -- the units reported applying it
    fuel_rs numeric,
    deviation_rs numeric,  -- null until the block is settled
    gain_rs numeric,
    stale boolean NOT NULL,  -- its day must be priced again
    PRIMARY KEY (entity, start)
) WITH (fillfactor = 70);
CREATE INDEX ON correction_blocks (start) WHERE stale;

-- The sums count only the blocks whose gain is known.
CREATE VIEW correction_days AS
SELECT entity, date, count(gain_rs) AS priced_blocks, count(*) - count(gain_rs) AS pending_blocks,
       coalesce(sum(correction_mwh) FILTER (WHERE gain_rs IS NOT NULL), 0) AS correction_mwh,
       coalesce(sum(deviation_rs) FILTER (WHERE gain_rs IS NOT NULL), 0.00) AS deviation_rs,
       coalesce(sum(deviation_rs - gain_rs), 0.00) AS fuel_rs,
       coalesce(sum(gain_rs), 0.00) AS gain_rs,
       count(*) FILTER (WHERE NOT confirmed) AS unconfirmed_blocks
FROM correction_blocks GROUP BY entity, date;

DO $$
BEGIN
    IF EXISTS (SELECT FROM pg_extension WHERE extname = 'timescaledb') THEN
        PERFORM create_hypertable(
            'setpoints', 'issued_at',
            chunk_time_interval => interval '1 day', create_default_indexes => false
        );
        IF current_setting('timescaledb.license', true) = 'timescale' THEN
            ALTER TABLE setpoints SET (
                timescaledb.compress,
                timescaledb.compress_segmentby = 'entity',
                timescaledb.compress_orderby = 'issued_at'
            );
            PERFORM add_compression_policy('setpoints', interval '2 days');
        END IF;
    END IF;
END
$$;
