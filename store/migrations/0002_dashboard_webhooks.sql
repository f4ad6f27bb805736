-- +goose Up
ALTER TABLE accounts ADD COLUMN totp_secret TEXT NOT NULL DEFAULT '';
-- The last 30-second step whose code was accepted. No code works twice.
ALTER TABLE accounts ADD COLUMN totp_step INTEGER NOT NULL DEFAULT 0;

CREATE TABLE recovery_codes (
    account_id INTEGER NOT NULL REFERENCES accounts,
    hash       BLOB NOT NULL,
    PRIMARY KEY (account_id, hash)
) STRICT, WITHOUT ROWID;

CREATE TABLE browsers (
    id           TEXT PRIMARY KEY,
    account_id   INTEGER NOT NULL REFERENCES accounts,
    hash         BLOB NOT NULL UNIQUE,
    needs_code   INTEGER NOT NULL,
    ip           TEXT NOT NULL,
    user_agent   TEXT NOT NULL,
    created_at   INTEGER NOT NULL,
    last_seen_at INTEGER NOT NULL,
    expires_at   INTEGER NOT NULL
) STRICT;
CREATE INDEX browsers_by_account ON browsers (account_id);

CREATE TABLE webhooks (
    id          INTEGER PRIMARY KEY AUTOINCREMENT,
    app_id      INTEGER NOT NULL REFERENCES apps ON DELETE CASCADE,
    public_id   TEXT NOT NULL UNIQUE,
    url         TEXT NOT NULL,
    events      TEXT NOT NULL,
    enabled     INTEGER NOT NULL,
    secret      TEXT NOT NULL,
    created_at  INTEGER NOT NULL,
    last_at     INTEGER NOT NULL DEFAULT 0,
    last_status INTEGER,
    failing     INTEGER NOT NULL DEFAULT 0,
    backlog     INTEGER NOT NULL DEFAULT 0,
    dropped     INTEGER NOT NULL DEFAULT 0
) STRICT;
CREATE INDEX webhooks_by_app ON webhooks (app_id);
CREATE INDEX webhooks_with_backlog ON webhooks (id) WHERE backlog > 0;

CREATE TRIGGER webhook_added AFTER INSERT ON webhooks
BEGIN UPDATE apps SET revision = revision + 1 WHERE id = NEW.app_id; END;
CREATE TRIGGER webhook_changed AFTER UPDATE OF events, enabled ON webhooks
BEGIN UPDATE apps SET revision = revision + 1 WHERE id = NEW.app_id; END;
CREATE TRIGGER webhook_removed AFTER DELETE ON webhooks
BEGIN UPDATE apps SET revision = revision + 1 WHERE id = OLD.app_id; END;

CREATE TABLE deliveries (
    id         INTEGER PRIMARY KEY AUTOINCREMENT,
    webhook_id INTEGER NOT NULL REFERENCES webhooks ON DELETE CASCADE,
    public_id  TEXT NOT NULL,
    event      TEXT NOT NULL,
    body       TEXT NOT NULL,
    state      TEXT NOT NULL,
    attempts   TEXT NOT NULL DEFAULT '[]',
    due_at     INTEGER NOT NULL,
    created_at INTEGER NOT NULL
) STRICT;
CREATE INDEX deliveries_by_webhook ON deliveries (webhook_id);
CREATE INDEX deliveries_due ON deliveries (webhook_id, due_at) WHERE state = 'pending';

CREATE TRIGGER delivery_added AFTER INSERT ON deliveries WHEN NEW.state = 'pending'
BEGIN UPDATE webhooks SET backlog = backlog + 1 WHERE id = NEW.webhook_id; END;
CREATE TRIGGER delivery_changed AFTER UPDATE OF state ON deliveries WHEN NEW.state != OLD.state
BEGIN UPDATE webhooks SET backlog = backlog + (NEW.state = 'pending') - (OLD.state = 'pending') WHERE id = NEW.webhook_id; END;
CREATE TRIGGER delivery_removed AFTER DELETE ON deliveries WHEN OLD.state = 'pending'
BEGIN UPDATE webhooks SET backlog = backlog - 1 WHERE id = OLD.webhook_id; END;
