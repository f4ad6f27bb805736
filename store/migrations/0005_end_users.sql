-- +goose Up
-- The seed of the P-256 key that signs AtlasAuth replies.
ALTER TABLE apps ADD COLUMN atlas_seed BLOB NOT NULL DEFAULT x'';
UPDATE apps SET atlas_seed = randomblob(32);

CREATE TABLE products (
    id         TEXT PRIMARY KEY,
    app_id     INTEGER NOT NULL REFERENCES apps ON DELETE CASCADE,
    name       TEXT NOT NULL,
    level      INTEGER NOT NULL,
    features   TEXT NOT NULL,
    created_at INTEGER NOT NULL
) STRICT;
CREATE INDEX products_by_app ON products (app_id);

-- A user that the first use of a bare key made has no name and no password.
CREATE TABLE users (
    id            INTEGER PRIMARY KEY AUTOINCREMENT,
    app_id        INTEGER NOT NULL REFERENCES apps,
    public_id     TEXT NOT NULL UNIQUE,
    name          TEXT NOT NULL,
    folded_name   TEXT NOT NULL,
    password_hash TEXT NOT NULL,
    banned        INTEGER NOT NULL,
    created_at    INTEGER NOT NULL
) STRICT;
CREATE INDEX users_by_app ON users (app_id);
CREATE UNIQUE INDEX users_by_name ON users (app_id, folded_name) WHERE folded_name != '';

ALTER TABLE licenses ADD COLUMN product_id TEXT NOT NULL DEFAULT '';
ALTER TABLE licenses ADD COLUMN user_id INTEGER NOT NULL DEFAULT 0;
-- When the key was registered or redeemed, which happens once.
ALTER TABLE licenses ADD COLUMN redeemed_at INTEGER NOT NULL DEFAULT 0;
CREATE INDEX licenses_by_user ON licenses (user_id) WHERE user_id != 0;
CREATE INDEX licenses_by_product ON licenses (product_id) WHERE product_id != '';

CREATE TRIGGER user_deleted AFTER DELETE ON users
BEGIN UPDATE licenses SET user_id = 0, redeemed_at = 0 WHERE user_id = OLD.id AND user_id != 0; END;

CREATE TABLE sessions (
    id         INTEGER PRIMARY KEY AUTOINCREMENT,
    app_id     INTEGER NOT NULL,
    user_id    INTEGER NOT NULL REFERENCES users ON DELETE CASCADE,
    public_id  TEXT NOT NULL UNIQUE,
    hash       BLOB NOT NULL UNIQUE,
    -- The license that it signed in with, and whether the device held a slot of it.
    folded_key TEXT NOT NULL,
    bound      INTEGER NOT NULL,
    api        TEXT NOT NULL,
    hwid       TEXT NOT NULL,
    ip         TEXT NOT NULL,
    created_at INTEGER NOT NULL,
    -- Telemetry: the number of heartbeats, and the time of the last.
    beats      INTEGER NOT NULL DEFAULT 0,
    last_at    INTEGER NOT NULL
) STRICT;
CREATE INDEX sessions_by_app ON sessions (app_id);
CREATE INDEX sessions_by_user ON sessions (user_id);

CREATE INDEX activity_mismatched ON activity (app_id) WHERE result = 'hwid_mismatch';
