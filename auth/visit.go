package auth

import (
	"authforge/internal/fault"
)

// Greet returns an app that serves the API.
func (s *Service) Greet(req Request) (Visit, error) {
	a := s.begin("", req, "")
	err := s.overall.Allow(struct{}{}, a.now)
	if lookErr := s.look(a); lookErr != nil {
		return Visit{}, lookErr
	}
	return Visit{App: a.app, Now: a.now}, fault.First(err, a.app.serves(a.API))
}

// Refuse logs a request that a front could not read, and returns its app if that is known.
func (s *Service) Refuse(action string, req Request, err error) (Visit, error) {
	a := s.begin(action, req, "")
	_ = s.look(a) // Without the app, the refusal goes unsigned.
	return s.conclude(a, Visit{}, err)
}

func (s *Service) conclude(a *attempt, v Visit, err error) (Visit, error) {
	err = s.finish(a, err)
	v.App, v.License, v.Now = a.app, a.license, a.now
	return v, err
}
