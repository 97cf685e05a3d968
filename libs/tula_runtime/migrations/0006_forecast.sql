-- Only appends: a day may be proposed many times, and each proposal keeps the time it was made.
CREATE TABLE proposals (
    id bigint GENERATED ALWAYS AS IDENTITY PRIMARY KEY,
    entity text NOT NULL,
    date date NOT NULL,
    made_at timestamptz NOT NULL,
    known_until timestamptz NOT NULL,  -- the end of the last block that it could use
    method text NOT NULL,
    tariff text,  -- null if none could price the day
    notes text[] NOT NULL,
    proposed_mw numeric[] NOT NULL,
    p10_mw numeric[] NOT NULL,
    p50_mw numeric[] NOT NULL,
    p90_mw numeric[] NOT NULL
);
CREATE INDEX ON proposals (entity, date, id);

CREATE TABLE proposal_acceptances (
    proposal bigint PRIMARY KEY REFERENCES proposals,
    accepted_at timestamptz NOT NULL,
    accepted_by text NOT NULL,
    first_block integer NOT NULL,
    revision integer NOT NULL
);

CREATE VIEW latest_proposals AS
SELECT * FROM proposals p
WHERE NOT EXISTS (
    SELECT FROM proposals later
    WHERE later.entity = p.entity AND later.date = p.date AND later.id > p.id
);

CREATE VIEW proposed_blocks AS
SELECT p.entity, p.date, b.block::integer,
       (p.date + (b.block - 1) * interval '24 hours' / cardinality(p.proposed_mw))
           AT TIME ZONE 'Asia/Kolkata' AS start,
       p.id AS proposal, p.made_at, b.proposed_mw, b.p10_mw, b.p50_mw, b.p90_mw
FROM latest_proposals p,
     unnest(p.proposed_mw, p.p10_mw, p.p50_mw, p.p90_mw)
         WITH ORDINALITY AS b (proposed_mw, p10_mw, p50_mw, p90_mw, block);
