-- +goose Up
ALTER TABLE licenses ADD COLUMN lease_seconds INTEGER NOT NULL DEFAULT 0;
ALTER TABLE licenses ADD COLUMN trial_days INTEGER NOT NULL DEFAULT 0;

-- Apart from devices, so that no reset restarts a trial.
CREATE TABLE trials (
    license_id INTEGER NOT NULL REFERENCES licenses ON DELETE CASCADE,
    hwid       TEXT NOT NULL,
    device     INTEGER NOT NULL,
    started_at INTEGER NOT NULL,
    -- Each device is an end user of its own.
    user_id    INTEGER REFERENCES users ON DELETE SET NULL,
    PRIMARY KEY (license_id, hwid)
) STRICT, WITHOUT ROWID;
CREATE INDEX trials_by_user ON trials (user_id) WHERE user_id IS NOT NULL;

CREATE TABLE offline_files (
    id           TEXT PRIMARY KEY,
    license_id   INTEGER NOT NULL REFERENCES licenses ON DELETE CASCADE,
    -- Empty is any device.
    hwids        TEXT NOT NULL,
    self_service INTEGER NOT NULL,
    expires_at   INTEGER NOT NULL,
    created_at   INTEGER NOT NULL,
    -- Kept for self-service only, where a repeat gets the identical file.
    text         TEXT NOT NULL
) STRICT;
CREATE INDEX offline_files_by_license ON offline_files (license_id);

-- The licenses that an import has written so far. Finishing it empties this.
CREATE TABLE import_chunks (
    first_id INTEGER PRIMARY KEY,
    last_id  INTEGER NOT NULL
) STRICT;
