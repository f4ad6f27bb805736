-- Times are Unix milliseconds in UTC, and 0 means never. Rows that other
-- things name by id use AUTOINCREMENT, so a deleted id never returns.

-- +goose Up
CREATE TABLE accounts (
    id            INTEGER PRIMARY KEY AUTOINCREMENT,
    public_id     TEXT NOT NULL UNIQUE,
    email         TEXT NOT NULL UNIQUE,
    password_hash TEXT NOT NULL,
    operator      INTEGER NOT NULL,
    metered       INTEGER NOT NULL,
    suspended     INTEGER NOT NULL DEFAULT 0,
    credits       INTEGER NOT NULL DEFAULT 0 CHECK (credits >= 0),
    created_at    INTEGER NOT NULL
) STRICT;

CREATE TABLE api_keys (
    id           TEXT PRIMARY KEY,
    account_id   INTEGER NOT NULL REFERENCES accounts,
    name         TEXT NOT NULL,
    hash         BLOB NOT NULL UNIQUE,
    hint         TEXT NOT NULL,
    scopes       TEXT NOT NULL,
    expires_at   INTEGER NOT NULL,
    last_used_at INTEGER NOT NULL DEFAULT 0,
    created_at   INTEGER NOT NULL
) STRICT;
CREATE INDEX api_keys_by_account ON api_keys (account_id, created_at);

-- The server caches each app with its account, keys and lists. Triggers raise
-- revision whenever any of that changes, and every license check reads it, so
-- no write from any process can leave the cache stale.
CREATE TABLE apps (
    id            INTEGER PRIMARY KEY AUTOINCREMENT,
    account_id    INTEGER NOT NULL REFERENCES accounts,
    public_id     TEXT NOT NULL UNIQUE COLLATE NOCASE,
    revision      INTEGER NOT NULL DEFAULT 0,
    deleted       INTEGER NOT NULL DEFAULT 0,
    license_count INTEGER NOT NULL DEFAULT 0,
    created_at    INTEGER NOT NULL,
    secret_hash   BLOB NOT NULL,
    token_key     BLOB NOT NULL,
    settings      TEXT NOT NULL,
    variables     TEXT NOT NULL DEFAULT '{}'
) STRICT;
CREATE INDEX apps_by_account ON apps (account_id);

CREATE TRIGGER app_changed AFTER UPDATE OF public_id, deleted, secret_hash, token_key, settings, variables ON apps
BEGIN UPDATE apps SET revision = revision + 1 WHERE id = NEW.id; END;
CREATE TRIGGER account_changed AFTER UPDATE OF metered, suspended ON accounts
BEGIN UPDATE apps SET revision = revision + 1 WHERE account_id = NEW.id; END;

CREATE TABLE signing_keys (
    id         TEXT PRIMARY KEY,
    app_id     INTEGER NOT NULL REFERENCES apps ON DELETE CASCADE,
    seed       BLOB NOT NULL,
    public_key TEXT NOT NULL,
    state      TEXT NOT NULL CHECK (state IN ('staged', 'active', 'retired')),
    created_at INTEGER NOT NULL
) STRICT;
CREATE INDEX signing_keys_by_app ON signing_keys (app_id);
CREATE UNIQUE INDEX signing_keys_active ON signing_keys (app_id) WHERE state = 'active';

CREATE TRIGGER signing_key_changed AFTER UPDATE ON signing_keys
BEGIN UPDATE apps SET revision = revision + 1 WHERE id = NEW.app_id; END;

CREATE TABLE list_entries (
    app_id INTEGER NOT NULL REFERENCES apps ON DELETE CASCADE,
    list   TEXT NOT NULL,
    value  TEXT NOT NULL,
    UNIQUE (app_id, list, value)
) STRICT;

CREATE TRIGGER list_entry_added AFTER INSERT ON list_entries
BEGIN UPDATE apps SET revision = revision + 1 WHERE id = NEW.app_id; END;
CREATE TRIGGER list_entry_removed AFTER DELETE ON list_entries
BEGIN UPDATE apps SET revision = revision + 1 WHERE id = OLD.app_id; END;

CREATE TABLE licenses (
    id            INTEGER PRIMARY KEY AUTOINCREMENT,
    account_id    INTEGER NOT NULL,
    app_id        INTEGER NOT NULL REFERENCES apps,
    key           TEXT NOT NULL,
    folded_key    TEXT NOT NULL,
    revoked_at    INTEGER NOT NULL,
    revoked_for   TEXT NOT NULL,
    expires_at    INTEGER NOT NULL,
    duration_days REAL NOT NULL,
    activated_at  INTEGER NOT NULL,
    slots         INTEGER NOT NULL,
    hwid_lock     INTEGER,
    label         TEXT NOT NULL,
    email         TEXT NOT NULL,
    variables     TEXT NOT NULL,
    created_at    INTEGER NOT NULL
) STRICT;
CREATE UNIQUE INDEX licenses_by_key ON licenses (folded_key, account_id);
CREATE INDEX licenses_by_app ON licenses (app_id);
CREATE INDEX licenses_revoked ON licenses (app_id) WHERE revoked_at != 0;
CREATE INDEX licenses_unused ON licenses (app_id) WHERE activated_at = 0 AND revoked_at = 0;
CREATE INDEX licenses_by_expiry ON licenses (app_id, expires_at) WHERE expires_at != 0 AND revoked_at = 0;
CREATE INDEX licenses_by_email ON licenses (email) WHERE email != '';

-- The padding makes a text's last characters the start of a trigram too.
CREATE VIEW license_texts AS
SELECT id, folded_key || '  ' AS folded_key, email || '  ' AS email, label || '  ' AS label FROM licenses;

-- New licenses are indexed by InsertLicenses in one statement. A trigger would
-- make FTS5 write a segment for each row.
CREATE VIRTUAL TABLE license_search USING fts5 (
    folded_key, email, label, content = 'license_texts', content_rowid = 'id', tokenize = 'trigram', columnsize = 0
);
CREATE VIRTUAL TABLE license_trigrams USING fts5vocab (license_search, 'row');

CREATE TRIGGER license_to_be_renamed BEFORE UPDATE OF email, label ON licenses WHEN OLD.email != NEW.email OR OLD.label != NEW.label
BEGIN INSERT INTO license_search (license_search, rowid, folded_key, email, label) SELECT 'delete', * FROM license_texts WHERE id = OLD.id; END;
CREATE TRIGGER license_renamed AFTER UPDATE OF email, label ON licenses WHEN OLD.email != NEW.email OR OLD.label != NEW.label
BEGIN INSERT INTO license_search (rowid, folded_key, email, label) SELECT * FROM license_texts WHERE id = NEW.id; END;

-- +goose StatementBegin
CREATE TRIGGER license_to_be_deleted BEFORE DELETE ON licenses
BEGIN
    INSERT INTO license_search (license_search, rowid, folded_key, email, label) SELECT 'delete', * FROM license_texts WHERE id = OLD.id;
    UPDATE apps SET license_count = license_count - 1 WHERE id = OLD.app_id;
END;
-- +goose StatementEnd

-- device is a hash of the HWID. Every first activation changes a random page of
-- the index, so that holds the HWID's start only, and stays small.
CREATE TABLE devices (
    license_id INTEGER NOT NULL REFERENCES licenses ON DELETE CASCADE,
    device     INTEGER NOT NULL,
    hwid       TEXT NOT NULL,
    bound_at   INTEGER NOT NULL,
    PRIMARY KEY (license_id, device)
) STRICT, WITHOUT ROWID;
CREATE INDEX devices_by_hwid ON devices (substr(hwid, 1, 12), device);

CREATE TABLE idempotent_replies (
    account_id   INTEGER NOT NULL REFERENCES accounts,
    key          TEXT NOT NULL,
    request_hash BLOB NOT NULL,
    reply        TEXT NOT NULL,
    created_at   INTEGER NOT NULL,
    PRIMARY KEY (account_id, key)
) STRICT;

CREATE TABLE audit (
    id         INTEGER PRIMARY KEY,
    account_id INTEGER NOT NULL,
    app_id     INTEGER NOT NULL,
    license_id INTEGER NOT NULL,
    at         INTEGER NOT NULL,
    actor      TEXT NOT NULL,
    ip         TEXT NOT NULL,
    action     TEXT NOT NULL,
    target     TEXT NOT NULL,
    detail     TEXT NOT NULL
) STRICT;
CREATE INDEX audit_by_account ON audit (account_id);
CREATE INDEX audit_by_action ON audit (account_id, action);
CREATE INDEX audit_by_app ON audit (app_id) WHERE app_id != 0;
CREATE INDEX audit_by_license ON audit (license_id) WHERE license_id != 0;

-- Small values of the server itself, such as its TLS certificates.
CREATE TABLE server_state (
    name  TEXT PRIMARY KEY,
    value BLOB NOT NULL
) STRICT;

-- Telemetry is written behind the reply, so it has no foreign keys: its
-- subject may be gone by then. Its rows are narrow, to touch few pages.

CREATE TABLE activity (
    id         INTEGER PRIMARY KEY,
    app_id     INTEGER NOT NULL,
    license_id INTEGER NOT NULL,
    at         INTEGER NOT NULL,
    action     TEXT NOT NULL,
    result     TEXT NOT NULL,
    detail     TEXT NOT NULL,
    key_hint   TEXT NOT NULL,
    hwid       TEXT NOT NULL,
    ip         TEXT NOT NULL
) STRICT;
CREATE INDEX activity_by_app ON activity (app_id);
CREATE INDEX activity_refused ON activity (app_id) WHERE result != 'ok';
-- Indexed in segments of 16,384 rows: a flush then dirties a few pages of the
-- newest segment, where a plain index would dirty one page for every row.
CREATE INDEX activity_by_license ON activity (id >> 14, license_id);

CREATE TABLE usage (
    app_id INTEGER NOT NULL,
    hour   INTEGER NOT NULL,
    metric TEXT NOT NULL,
    count  INTEGER NOT NULL,
    PRIMARY KEY (app_id, hour, metric)
) STRICT, WITHOUT ROWID;

-- When each device, bound or not, was last admitted.
CREATE TABLE sightings (
    license_id INTEGER NOT NULL,
    device     INTEGER NOT NULL,
    app_id     INTEGER NOT NULL,
    at         INTEGER NOT NULL,
    PRIMARY KEY (license_id, device)
) STRICT, WITHOUT ROWID;

CREATE TABLE heartbeat_counts (
    license_id INTEGER PRIMARY KEY,
    count      INTEGER NOT NULL
) STRICT;

-- Under load, what is yet to be folded into the two tables above.
CREATE TABLE sighting_journal (
    id      INTEGER PRIMARY KEY,
    entries BLOB NOT NULL
) STRICT;

-- A device counts as active once a day, in the hour it was first seen.
-- +goose StatementBegin
CREATE TRIGGER device_first_seen AFTER INSERT ON sightings
BEGIN
    INSERT INTO usage VALUES (NEW.app_id, NEW.at - NEW.at % 3600000, 'devices', 1) ON CONFLICT DO UPDATE SET count = count + 1;
END;
-- +goose StatementEnd

-- +goose StatementBegin
CREATE TRIGGER device_seen_again AFTER UPDATE OF at ON sightings WHEN NEW.at / 86400000 > OLD.at / 86400000
BEGIN
    INSERT INTO usage VALUES (NEW.app_id, NEW.at - NEW.at % 3600000, 'devices', 1) ON CONFLICT DO UPDATE SET count = count + 1;
END;
-- +goose StatementEnd

-- An account's balance is the sum of these rows. Use is summed per app and hour.
CREATE TABLE credit_entries (
    id         INTEGER PRIMARY KEY,
    account_id INTEGER NOT NULL REFERENCES accounts,
    app_id     INTEGER NOT NULL DEFAULT 0,
    at         INTEGER NOT NULL,
    kind       TEXT NOT NULL,
    amount     INTEGER NOT NULL,
    note       TEXT NOT NULL DEFAULT ''
) STRICT;
CREATE INDEX credit_entries_by_account ON credit_entries (account_id);
CREATE UNIQUE INDEX credit_entries_usage ON credit_entries (account_id, at, app_id) WHERE kind = 'usage';

CREATE TRIGGER credit_entry_added AFTER INSERT ON credit_entries
BEGIN UPDATE accounts SET credits = credits + NEW.amount WHERE id = NEW.account_id; END;
CREATE TRIGGER credit_entry_grew AFTER UPDATE OF amount ON credit_entries
BEGIN UPDATE accounts SET credits = credits + NEW.amount - OLD.amount WHERE id = NEW.account_id; END;
