-- +goose Up
CREATE TABLE connections (
    account_id INTEGER NOT NULL REFERENCES accounts,
    provider   TEXT NOT NULL,
    public_id  TEXT NOT NULL UNIQUE,
    -- Both are encrypted under the master key. An empty api_key is none.
    webhook_secret TEXT NOT NULL,
    api_key        TEXT NOT NULL,
    created_at     INTEGER NOT NULL,
    PRIMARY KEY (account_id, provider)
) STRICT;

CREATE TABLE mappings (
    id         TEXT PRIMARY KEY,
    account_id INTEGER NOT NULL REFERENCES accounts,
    app_id     INTEGER NOT NULL REFERENCES apps ON DELETE CASCADE,
    provider   TEXT NOT NULL,
    price_id   TEXT NOT NULL,
    terms      TEXT NOT NULL,
    created_at INTEGER NOT NULL,
    UNIQUE (account_id, provider, price_id, app_id)
) STRICT;

CREATE TABLE payment_events (
    id          INTEGER PRIMARY KEY AUTOINCREMENT,
    account_id  INTEGER NOT NULL REFERENCES accounts,
    provider    TEXT NOT NULL,
    external_id TEXT NOT NULL,
    type        TEXT NOT NULL,
    status      TEXT NOT NULL,
    reason      TEXT NOT NULL DEFAULT '',
    detail      TEXT NOT NULL DEFAULT '',
    attempts    INTEGER NOT NULL DEFAULT 0,
    -- Attempts that failed, and that were cut short, since the last replay.
    failures    INTEGER NOT NULL DEFAULT 0,
    unfinished  INTEGER NOT NULL DEFAULT 0,
    due_at      INTEGER NOT NULL,
    received_at INTEGER NOT NULL,
    email       TEXT NOT NULL DEFAULT '',
    customer    TEXT NOT NULL DEFAULT '',
    -- What the event says, in no provider's terms. Empty until it is translated.
    facts       TEXT NOT NULL DEFAULT '',
    payload     BLOB NOT NULL,
    UNIQUE (account_id, external_id, provider)
) STRICT;
CREATE INDEX payment_events_by_account ON payment_events (account_id);
CREATE INDEX payment_events_by_status ON payment_events (account_id, status);
CREATE INDEX payment_events_by_type ON payment_events (account_id, type);
CREATE INDEX payment_events_troubled ON payment_events (account_id, received_at) WHERE reason NOT IN ('', 'unmapped_event_type');
CREATE INDEX payment_events_due ON payment_events (due_at) WHERE due_at != 0;
CREATE INDEX payment_events_by_email ON payment_events (email, account_id) WHERE email != '';
CREATE INDEX payment_events_by_customer ON payment_events (customer, account_id) WHERE customer != '';

-- The provider's ids that an event names. Events that share one, directly or
-- through others, are about the same purchase.
CREATE TABLE payment_refs (
    account_id INTEGER NOT NULL,
    ref        TEXT NOT NULL,
    event_id   INTEGER NOT NULL REFERENCES payment_events ON DELETE CASCADE,
    PRIMARY KEY (account_id, ref, event_id)
) STRICT, WITHOUT ROWID;
CREATE INDEX payment_refs_by_event ON payment_refs (event_id);

CREATE TABLE payment_licenses (
    event_id   INTEGER NOT NULL REFERENCES payment_events ON DELETE CASCADE,
    license_id INTEGER NOT NULL REFERENCES licenses ON DELETE CASCADE,
    PRIMARY KEY (event_id, license_id)
) STRICT, WITHOUT ROWID;
CREATE INDEX payment_licenses_by_license ON payment_licenses (license_id);

-- What a purchase did to a license. A row outlives its license, so that no
-- repeated event brings a deleted one back.
CREATE TABLE grants (
    account_id INTEGER NOT NULL REFERENCES accounts,
    purchase   TEXT NOT NULL,
    price_id   TEXT NOT NULL,
    license_id INTEGER NOT NULL,
    type       TEXT NOT NULL,
    state      TEXT NOT NULL,
    PRIMARY KEY (account_id, purchase, price_id, license_id)
) STRICT, WITHOUT ROWID;
CREATE INDEX grants_by_license ON grants (license_id);

CREATE TABLE mail (
    id         INTEGER PRIMARY KEY AUTOINCREMENT,
    account_id INTEGER NOT NULL,
    recipient  TEXT NOT NULL,
    sender     TEXT NOT NULL,
    reply_to   TEXT NOT NULL,
    subject    TEXT NOT NULL,
    state      TEXT NOT NULL,
    attempts   INTEGER NOT NULL DEFAULT 0,
    error      TEXT NOT NULL DEFAULT '',
    due_at     INTEGER NOT NULL,
    first_at   INTEGER NOT NULL DEFAULT 0,
    -- Set for mail with a code or link, whose body goes once it is sent or stale.
    expires_at INTEGER NOT NULL,
    created_at INTEGER NOT NULL,
    text       TEXT NOT NULL,
    html       TEXT NOT NULL
) STRICT;
CREATE INDEX mail_due ON mail (due_at) WHERE state = 'pending';

-- A challenge with no license is a decoy, which no code answers.
CREATE TABLE portal_challenges (
    id         TEXT PRIMARY KEY,
    license_id INTEGER REFERENCES licenses ON DELETE CASCADE,
    code_hash  BLOB NOT NULL,
    tries      INTEGER NOT NULL DEFAULT 0,
    expires_at INTEGER NOT NULL
) STRICT;
CREATE INDEX portal_challenges_by_license ON portal_challenges (license_id);

CREATE TABLE portal_sessions (
    hash       BLOB PRIMARY KEY,
    license_id INTEGER NOT NULL REFERENCES licenses ON DELETE CASCADE,
    expires_at INTEGER NOT NULL
) STRICT;
CREATE INDEX portal_sessions_by_license ON portal_sessions (license_id);

-- +goose StatementBegin
CREATE TRIGGER license_changed_hands AFTER UPDATE OF email ON licenses WHEN OLD.email != NEW.email
BEGIN
    DELETE FROM portal_challenges WHERE license_id = NEW.id;
    DELETE FROM portal_sessions WHERE license_id = NEW.id;
END;
-- +goose StatementEnd

CREATE TABLE resets (
    license_id  INTEGER NOT NULL REFERENCES licenses ON DELETE CASCADE,
    at          INTEGER NOT NULL,
    by_customer INTEGER NOT NULL
) STRICT;
CREATE INDEX resets_by_license ON resets (license_id, at);
