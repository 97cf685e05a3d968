-- Finds what has changed since a moment, for past views and for revisions.
CREATE INDEX ON settlement_versions (settled_at);

ALTER TABLE api_keys ADD COLUMN requests_per_minute integer;  -- null is the role's default

-- Only appends. A revision's blocks are the settlement versions that stood at `as_of`.
CREATE TABLE issued_statements (
    entity text NOT NULL,
    first_day date NOT NULL CHECK (extract(isodow FROM first_day) = 1),
    revision integer NOT NULL,  -- 0 is the original
    as_of timestamptz NOT NULL,
    issued_at timestamptz NOT NULL,
    issued_on date NOT NULL,
    issued_by text NOT NULL,
    note text,
    changed_blocks integer NOT NULL,
    difference_rs numeric NOT NULL,  -- from the revision before
    last_day date NOT NULL,
    settled_blocks integer NOT NULL,
    pending_blocks integer NOT NULL,
    absent_blocks integer NOT NULL,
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
    PRIMARY KEY (first_day, entity, revision)
);
