version: "2"
linters:
  default: standard
  enable: [bodyclose, copyloopvar, misspell, nilerr, revive, unconvert, usestdlibvars, wastedassign]
  settings:
    errcheck:
      # Nothing can be done about a failure to print, or to close what was only read or is synced.
      exclude-functions:
        - fmt.Fprint
        - fmt.Fprintf
        - fmt.Fprintln
        - (io.Closer).Close
        - (io.ReadCloser).Close
        - (net.Listener).Close
        - (net.Conn).Close
        - (*database/sql.DB).Close
        - (*database/sql.Rows).Close
        - (*os.File).Close
    misspell:
      locale: US
      # Lemon Squeezy spells its events so.
      ignore-rules: [cancelled]
    staticcheck:
      # Refusals are sentences for people, so they start with a capital.
      checks: [all, -ST1005]
issues:
  max-issues-per-linter: 0
  max-same-issues: 0
