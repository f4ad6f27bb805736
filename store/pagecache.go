package store

import (
	"modernc.org/libc"
	sqlite3 "modernc.org/sqlite/lib"
)

// SQLite empties a reader's cache after every commit. With the default
// allocator those pages go back to the system and are faulted in again, which
// costs as much as a signature. A fixed pool, which all connections share, does not.
const (
	pooledPages = 5120
	pooledSize  = pageSize + 320 // A page and its header.
)

// The pool must be set before the first connection. If SQLite declines it, it
// is only slower.
func init() {
	tls := libc.NewTLS()
	defer tls.Close()
	args := libc.NewVaList(libc.Xmalloc(tls, pooledPages*pooledSize), int32(pooledSize), int32(pooledPages))
	defer libc.Xfree(tls, args)
	sqlite3.Xsqlite3_config(tls, sqlite3.SQLITE_CONFIG_PAGECACHE, args)
}
