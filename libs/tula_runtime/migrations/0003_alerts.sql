CREATE TABLE alerts (
    id text PRIMARY KEY,  -- a hash of entity, kind, subject and start
    entity text NOT NULL,
    kind text NOT NULL,
    subject text NOT NULL,
    start timestamptz NOT NULL,
    date date NOT NULL,
    block integer NOT NULL,
    severity text NOT NULL,
    state text NOT NULL CHECK (state IN ('firing', 'acknowledged', 'resolved')),
    version integer NOT NULL,
    firings integer NOT NULL,
    historic boolean NOT NULL,
    message text NOT NULL,
    blocks integer,
    deviation_mw numeric,
    limit_mw numeric,
    needed_mw numeric,
    cost_rs numeric,
    as_of timestamptz NOT NULL,
    lapses_at timestamptz,
    fired_at timestamptz NOT NULL,
    changed_at timestamptz NOT NULL,
    acknowledged_at timestamptz,
    acknowledged_by text,
    note text,
    resolved_at timestamptz,
    resolution text
) WITH (fillfactor = 80);
CREATE INDEX ON alerts (entity, start);
CREATE INDEX ON alerts (start, id);
CREATE INDEX ON alerts (changed_at);
CREATE INDEX alerts_open ON alerts (entity) WHERE state <> 'resolved';

CREATE VIEW open_alerts AS SELECT * FROM alerts WHERE state <> 'resolved';

-- Only appends: a row for each message on `tula.alerts`.
CREATE TABLE alert_events (
    alert text NOT NULL,
    version integer NOT NULL,
    state text NOT NULL,
    changed_at timestamptz NOT NULL,
    message text NOT NULL,
    resolution text,
    changed_by text,
    key_id text,
    note text,
    PRIMARY KEY (alert, version)
);

-- The run that each entity's newest settled block ends: positive for surplus, 0 for none.
CREATE TABLE sign_runs (
    entity text PRIMARY KEY,
    start timestamptz NOT NULL,
    run integer NOT NULL,
    charged_run integer NOT NULL  -- as the tariff counts it; 0 where it has no sign charge
) WITH (fillfactor = 50);

-- Checks that look at a whole entity-day, and so wait for more of its data.
CREATE TABLE alert_reviews (
    entity text NOT NULL,
    date date NOT NULL,
    review text NOT NULL CHECK (review IN ('inputs', 'meters')),
    due_at timestamptz NOT NULL,
    PRIMARY KEY (entity, date, review)
);

-- Each day's sums over the blocks that a point's main and check meters both saw whole.
CREATE TABLE meter_comparisons (
    entity text NOT NULL,
    date date NOT NULL,
    point text NOT NULL,
    blocks integer NOT NULL,
    main_mwh numeric NOT NULL,
    check_mwh numeric NOT NULL,
    PRIMARY KEY (entity, date, point)
);

CREATE TABLE alert_pushes (
    id bigint GENERATED ALWAYS AS IDENTITY PRIMARY KEY,
    target text NOT NULL,  -- a hash, because the address holds a secret
    alert text NOT NULL,
    version integer NOT NULL,
    title text NOT NULL,
    body text NOT NULL,
    tone text NOT NULL,
    queued_at timestamptz NOT NULL DEFAULT now(),
    attempts integer NOT NULL DEFAULT 0,
    due_at timestamptz NOT NULL DEFAULT now(),
    outcome text CHECK (outcome IN ('sent', 'given-up')),
    finished_at timestamptz,
    UNIQUE (alert, version, target)
);
CREATE INDEX alert_pushes_waiting ON alert_pushes (target, id) WHERE outcome IS NULL;
