package store

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"runtime/debug"
	"sync/atomic"
	"time"

	"github.com/jmoiron/sqlx"
	"modernc.org/sqlite"
	sqlite3 "modernc.org/sqlite/lib"

	"authforge/internal/clock"
	"authforge/internal/fault"
)

const (
	queueSize = 1024
	// A batch takes jobs for as long as the last commit took, within these
	// bounds. Its callers are then answered while the next batch runs.
	leastBatchTime, mostBatchTime = 2 * time.Millisecond, 25 * time.Millisecond
)

// Tx is one job's view of the writer's transaction. A job makes no network
// call, password hash or signature: every other write is waiting for it.
type Tx struct {
	Queries
	Now clock.Time

	signals           signals
	committed, undone []func()
}

// OnCommit runs f once the job is on disk, before its caller is answered.
func (tx *Tx) OnCommit(f func()) { tx.committed = append(tx.committed, f) }

// OnRollback runs f if the job's writes are undone.
func (tx *Tx) OnRollback(f func()) { tx.undone = append(tx.undone, f) }

type job struct {
	run  func(*Tx) error
	tx   Tx
	err  error
	done chan struct{}
}

// writer is the one goroutine that writes. It commits whatever is queued as
// one transaction, each job under its own savepoint.
type writer struct {
	db   *sqlx.DB
	conn *sqlx.Conn
	// own runs the writer's own statements, which guard must not stop.
	own        *Tx
	jobs       Queries
	guard      error
	now        clock.Clock
	log        *slog.Logger
	wal        walKeeper
	signals    signals
	commitTime time.Duration

	queue   *inbox[*job]
	stopped chan struct{}
	failing atomic.Bool
}

func startWriter(path string, opts Options) (*writer, error) {
	_, _ = sqlite.Fdatasync(true) // As durable as fsync and quicker, where the system has it.
	db, err := connect(path, "_pragma=journal_mode(WAL)", "_pragma=synchronous(FULL)", "_pragma=foreign_keys(ON)",
		"_pragma=wal_autocheckpoint(0)", fmt.Sprintf("_pragma=journal_size_limit(%d)", walLimit),
		"_pragma=cache_size(-4000)", "_pragma=temp_store(MEMORY)", "_pragma=secure_delete(ON)")
	if err != nil {
		return nil, err
	}
	conn, err := db.Connx(context.Background())
	if err != nil {
		return nil, errors.Join(fmt.Errorf("cannot open %s for writing: %w", path, err), db.Close())
	}
	w := &writer{db: db, conn: conn, now: opts.Clock, log: opts.Log, signals: newSignals(), queue: newInbox[*job](queueSize), stopped: make(chan struct{})}
	w.own = &Tx{Queries: Queries{&statements{source: conn}}}
	w.jobs = Queries{&statements{source: conn, guard: &w.guard}}
	w.wal = walKeeper{conn: conn, path: path + "-wal", log: opts.Log, replicated: opts.Replicated}
	// Only a connection that has read removes the WAL when it closes. A failure shows in the first write.
	_, _ = one[int](w.own.Queries, "PRAGMA schema_version")
	go w.loop()
	return w, nil
}

// Write runs f on the writer, and returns once its changes are on disk. If f
// fails or panics, none of them are, and no other job is harmed.
func (s *Store) Write(f func(*Tx) error) error {
	j := &job{run: f, done: make(chan struct{})}
	if err := s.writer.queue.put(j); err != nil {
		return err
	}
	<-j.done
	return j.err
}

// Update is Write for a job with a result.
func Update[T any](s *Store, f func(*Tx) (T, error)) (result T, err error) {
	err = s.Write(func(tx *Tx) (err error) {
		result, err = f(tx)
		return err
	})
	return result, err
}

func (w *writer) loop() {
	defer close(w.stopped)
	idle := time.NewTimer(idleTime)
	defer idle.Stop()
	for {
		select {
		case first, open := <-w.queue.items:
			if !open {
				w.wal.fold()
				return
			}
			if w.commit(first) {
				w.wal.bound()
				idle.Reset(idleTime)
			}
		case <-idle.C:
			w.wal.fold()
			idle.Reset(idleTime) // A command in another process may write too.
		}
	}
}

// commit runs a batch, and reports whether it wrote anything.
func (w *writer) commit(first *job) (wrote bool) {
	batch := []*job{first}
	w.guard = w.own.exec("BEGIN IMMEDIATE")
	before := w.changes()
	deadline := time.Now().Add(min(max(w.commitTime, leastBatchTime), mostBatchTime))
	for i := 0; i < len(batch); i++ {
		w.runJob(batch[i])
		if w.guard != nil || time.Now().After(deadline) {
			break
		}
		if next, ok := w.queue.poll(); ok {
			batch = append(batch, next)
		}
	}
	if w.guard == nil {
		wrote = w.changes() != before
		start := time.Now()
		w.guard = w.own.exec("COMMIT")
		w.commitTime = time.Since(start)
	}
	var failure error
	if w.guard != nil {
		_ = w.own.exec("ROLLBACK") // SQLite may have done so already.
		failure = w.explain(w.guard)
	} else if wrote && w.failing.Swap(false) {
		w.log.Info("the database is writable again")
	}
	for _, j := range batch {
		j.finish(failure)
	}
	return wrote
}

func (w *writer) changes() (total int64) {
	_ = w.own.scan("SELECT total_changes()", nil, &total) // It reads no page, so it cannot fail alone.
	return total
}

func (w *writer) runJob(j *job) {
	if w.guard != nil {
		return
	}
	if w.guard = w.own.exec("SAVEPOINT job"); w.guard != nil {
		return
	}
	j.tx = Tx{Queries: w.jobs, Now: w.now(), signals: w.signals}
	if j.err = j.call(); j.err != nil && w.guard == nil {
		j.undo()
		w.guard = w.own.exec("ROLLBACK TO job")
	}
	if w.guard == nil {
		w.guard = w.own.exec("RELEASE job")
	}
}

func (j *job) call() (err error) {
	defer func() {
		if cause := recover(); cause != nil {
			err = fmt.Errorf("panic in a write: %v\n%s", cause, debug.Stack())
		}
	}()
	return j.run(&j.tx)
}

func (j *job) undo() {
	for _, f := range j.tx.undone {
		f()
	}
	j.tx.undone, j.tx.committed = nil, nil
}

func (j *job) finish(failure error) {
	if failure != nil {
		j.err = failure
		j.undo()
	}
	for _, f := range j.tx.committed {
		f()
	}
	close(j.done)
}

// explain turns the failure of a whole batch into what its callers are told.
func (w *writer) explain(err error) error {
	if !w.failing.Swap(true) {
		w.log.Error("cannot write to the database; known devices are still served", "error", err)
	}
	cause := "the disk is full or failing"
	switch resultCode(err) {
	case sqlite3.SQLITE_FULL:
		cause = "the disk is full"
	case sqlite3.SQLITE_BUSY:
		cause = "another process is holding it"
	case sqlite3.SQLITE_READONLY:
		cause = "the file is read-only"
	}
	return fault.New(fault.Unavailable, "The database cannot be written because %s; nothing was changed", cause)
}

func (w *writer) stop() error {
	w.queue.close()
	<-w.stopped
	return nil
}

// disconnect closes the write connection. It must be the last one: only then
// does SQLite remove the WAL.
func (w *writer) disconnect() error {
	return errors.Join(w.stop(), w.own.db.(*statements).close(), w.jobs.db.(*statements).close(), w.conn.Close(), w.db.Close())
}
