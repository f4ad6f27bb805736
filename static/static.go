// Package static owns the files that pages load: the style sheet, the script,
// the icons and htmx. No page loads anything from another host.
package static

import (
	"crypto/sha256"
	"embed"
	"encoding/hex"
	"io/fs"
	"net/http"
	"sync"

	"github.com/labstack/echo/v4"
)

//go:embed *.css *.js *.svg htmx
var files embed.FS

// fingerprint changes with any file, so browsers may keep them for good.
var fingerprint = sync.OnceValue(func() string {
	hash := sha256.New()
	_ = fs.WalkDir(files, ".", func(name string, _ fs.DirEntry, _ error) error {
		content, _ := files.ReadFile(name) // A folder has none.
		hash.Write(content)
		return nil
	})
	return hex.EncodeToString(hash.Sum(nil)[:5])
})

// URL returns the address of a file.
func URL(name string) string { return "/static/" + name + "?v=" + fingerprint() }

// Mount adds the route.
func Mount(e *echo.Echo) {
	e.GET("/static/*", func(c echo.Context) error {
		if info, err := fs.Stat(files, c.Param("*")); err != nil || info.IsDir() {
			return echo.ErrNotFound
		}
		c.Response().Header().Set(echo.HeaderCacheControl, "public, max-age=31536000, immutable")
		http.ServeFileFS(c.Response(), c.Request(), files, c.Param("*"))
		return nil
	})
}
