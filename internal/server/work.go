package server

// startWork starts what runs beside requests.
func (s *Server) startWork() {
	s.workers.Go(func() {
		if err := s.Store.PurgeDeletedApps(); err != nil {
			s.Log.Error("cannot finish deleting apps", "error", err)
		}
	})
}

// Settle finishes the background work that is due, so that a caller who has
// moved the clock need not wait for it.
func (s *Server) Settle() error {
	return s.Store.Telemetry.Flush()
}
