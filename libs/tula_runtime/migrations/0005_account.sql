-- Only appends. Writers hold a lock, so `id` is the order in which requests were taken.
CREATE TABLE schedule_requests (
    id bigint GENERATED ALWAYS AS IDENTITY PRIMARY KEY,
    date date NOT NULL,
    type text NOT NULL,
    seller text,  -- null is a party outside the register; a declaration has no buyer
    buyer text,
    first_block integer NOT NULL,  -- the blocks that it came in time for
    last_block integer NOT NULL,
    asked_at timestamptz NOT NULL,
    accepted_at timestamptz NOT NULL,
    sent_by text NOT NULL,
    request json NOT NULL
);
CREATE INDEX ON schedule_requests (seller, date);
CREATE INDEX ON schedule_requests (buyer, date);

-- What the requests come to. An entity's schedule is the net of its flows.
CREATE TABLE schedule_flows (
    date date NOT NULL,
    block integer NOT NULL,
    route text NOT NULL CHECK (route IN ('share', 'sale', 'wheeling')),
    seller text,
    buyer text,
    contract text,
    entitlement_mw numeric,
    sent_mw numeric NOT NULL,
    received_mw numeric NOT NULL
);
CREATE INDEX ON schedule_flows (seller, date);
CREATE INDEX ON schedule_flows (buyer, date);
