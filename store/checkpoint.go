package store

import (
	"context"
	"log/slog"
	"os"
	"time"

	"github.com/jmoiron/sqlx"
)

const (
	// walLimit is the size at which a busy server checkpoints.
	walLimit = 64 << 20
	// replicatedLimit is reached only if Litestream has stopped.
	replicatedLimit = 1 << 30
	// idleTime after the last write, the WAL is folded into the file, so that
	// a plain copy of a quiet server's file is a backup.
	idleTime = time.Second
)

// walKeeper decides when to checkpoint. Only the writer goroutine calls it.
type walKeeper struct {
	conn       *sqlx.Conn
	path       string
	log        *slog.Logger
	retryAt    time.Time
	replicated bool
}

// fold moves the whole WAL into the database file, unless a reader is in the way.
func (k *walKeeper) fold() {
	if !k.replicated && fileSize(k.path) > 0 {
		k.checkpoint("TRUNCATE")
	}
}

// bound restarts a WAL that has passed its limit. SQLite's own checkpoints
// never wait for readers, so under constant load its WAL would grow for ever.
func (k *walKeeper) bound() {
	limit := int64(walLimit)
	if k.replicated {
		limit = replicatedLimit
	}
	if fileSize(k.path) > limit && time.Now().After(k.retryAt) && !k.checkpoint("RESTART") {
		k.retryAt = time.Now().Add(time.Second)
	}
}

// checkpoint waits for short reads only: writes queue up behind it, and a
// backup may read for minutes.
func (k *walKeeper) checkpoint(mode string) bool {
	ctx := context.Background()
	var busy, frames, moved int
	_, err := k.conn.ExecContext(ctx, "PRAGMA busy_timeout = 100")
	if err == nil {
		err = k.conn.QueryRowContext(ctx, "PRAGMA wal_checkpoint("+mode+")").Scan(&busy, &frames, &moved)
		_, _ = k.conn.ExecContext(ctx, "PRAGMA busy_timeout = 10000")
	}
	if err != nil {
		k.log.Debug("checkpoint failed", "error", err)
	}
	return err == nil && busy == 0
}

func fileSize(path string) int64 {
	info, err := os.Stat(path)
	if err != nil {
		return 0
	}
	return info.Size()
}
