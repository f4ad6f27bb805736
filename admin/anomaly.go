package admin

import "authforge/store"

// SuspectDays is how far back the signs of sharing are counted.
const SuspectDays = 30

// Suspects ranks the licenses that look shared.
func (s *Service) Suspects(c Caller, appID string) ([]store.Suspect, error) {
	app, err := OwnApp(s.store.Queries, c, appID)
	if err != nil {
		return nil, err
	}
	s.fresh()
	return s.store.Suspects(app.ID, s.store.Now().AddDays(-SuspectDays), store.DefaultPageSize)
}
