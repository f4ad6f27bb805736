-- +goose Up
-- A mailed link that lets its holder choose a password. Without an account, it
-- creates one for the email.
CREATE TABLE account_links (
    hash       BLOB PRIMARY KEY,
    email      TEXT NOT NULL,
    expires_at INTEGER NOT NULL
) STRICT;
CREATE INDEX account_links_by_email ON account_links (email);

CREATE TABLE billing (
    account_id     INTEGER PRIMARY KEY REFERENCES accounts,
    settings       TEXT NOT NULL,
    -- Set from the low-balance mail until the balance is back above the threshold.
    alerted        INTEGER NOT NULL,
    customer       TEXT NOT NULL,
    payment_method TEXT NOT NULL,
    card           TEXT NOT NULL,
    declines       INTEGER NOT NULL,
    last_refill_at INTEGER NOT NULL,
    -- The most that a refill may cost.
    agreed_cents   INTEGER NOT NULL,
    agreed_currency TEXT NOT NULL
) STRICT;

-- A balance can rise and fall again between two runs of the alert job.
-- +goose StatementBegin
CREATE TRIGGER balance_recovered AFTER UPDATE OF credits ON accounts WHEN NEW.credits > OLD.credits
BEGIN
    UPDATE billing SET alerted = 0 WHERE account_id = NEW.id AND NEW.credits >= settings ->> '$.lowBalanceAlert.threshold';
END;
-- +goose StatementEnd

-- An order is stored before Stripe is called. Its id is the idempotency key.
CREATE TABLE credit_orders (
    id             TEXT PRIMARY KEY,
    account_id     INTEGER NOT NULL REFERENCES accounts,
    kind           TEXT NOT NULL,
    state          TEXT NOT NULL,
    credits        INTEGER NOT NULL,
    cents          INTEGER NOT NULL,
    currency       TEXT NOT NULL,
    customer       TEXT NOT NULL,
    payment_method TEXT NOT NULL,
    intent         TEXT NOT NULL,
    -- The ledger entry that granted it; the credits refunded; those taken back for that.
    entry_id       INTEGER NOT NULL,
    refunded       INTEGER NOT NULL,
    taken          INTEGER NOT NULL,
    created_at     INTEGER NOT NULL
) STRICT;
CREATE INDEX credit_orders_by_account ON credit_orders (account_id, entry_id);
CREATE INDEX credit_orders_by_intent ON credit_orders (intent) WHERE intent != '';
CREATE UNIQUE INDEX credit_orders_open_refill ON credit_orders (account_id) WHERE kind = 'refill' AND state = 'open';
