package auth

import (
	"cmp"

	"authforge/internal/clock"
	"authforge/internal/fault"
	"authforge/internal/peer"
	"authforge/internal/text"
	"authforge/store"
)

// Actions in the activity log.
const (
	ActionValidate  = "validate"
	ActionHeartbeat = "heartbeat"
	ActionSelfBan   = "selfban"
	ActionRegister  = "register"
	ActionLogin     = "login"
	ActionRedeem    = "redeem"
	ActionLogout    = "logout"
	ActionOffline   = "offline"
)

// Request is what every request of a client program tells about itself.
type Request struct {
	API   string
	AppID string
	// HWID is empty only through an API that allows that.
	HWID   string
	Client peer.Client
}

// attempt is one request on its way through the checks.
type attempt struct {
	Request
	action string
	now    clock.Time
	// key is the license key as sent.
	key string

	app *App
	// license has the device's own expiry, if it is a trial.
	license store.Standing
	// trialStart is when the device began the license's trial, if it has.
	trialStart clock.Time
	// crowded tells that too few of a floating license's leases have run out.
	crowded bool
	// lapsed are the devices that must give up their floating seats for this one.
	lapsed    []string
	telemetry *store.Telemetry
	// flushes is the telemetry's count before anything was read.
	flushes int64
	// detail says in the activity log what a success did.
	detail string
}

func (s *Service) begin(action string, req Request, key string) *attempt {
	return &attempt{Request: req, action: action, now: s.store.Now(), key: key, telemetry: s.store.Telemetry, flushes: s.store.Telemetry.Flushes()}
}

// read loads a license as the attempt's device meets it.
func (a *attempt) read(q store.Queries, foldedKey string) (err error) {
	a.trialStart, a.lapsed, a.crowded = 0, nil, false
	who := store.Asker{AccountID: a.app.AccountID, AppID: a.app.ID, HWID: a.HWID, Beating: a.action == ActionHeartbeat}
	if a.license.ID != 0 && a.license.FoldedKey == foldedKey {
		a.license, err = q.StandingAgain(who, &a.license.License)
	} else {
		a.license, err = q.Standing(who, foldedKey)
	}
	switch {
	case err != nil:
	case a.license.TrialDays != 0:
		err = a.readTrial(q)
	case a.license.LeaseSeconds != 0:
		err = a.findLapsed(q)
	}
	return err
}

// subject is what the per-license limits count by. All of a trial's devices
// share one key, so there it is the device.
func (a *attempt) subject() subject {
	s := subject{appID: a.app.ID, key: a.license.FoldedKey}
	if a.license.TrialDays != 0 {
		s.hwid = a.HWID
	}
	return s
}

// look reads the attempt's license, and its app as of the same moment.
func (s *Service) look(a *attempt) (err error) {
	a.app, err = s.apps.get(a.AppID)
	foldedKey := FoldKey(a.key)
	for err == nil {
		err = a.read(s.store.Checks, foldedKey)
		if store.Missing(err) || err == nil && a.license.AppRevision > a.app.Revision {
			a.app, err = s.apps.refresh(a.app)
			continue
		}
		break
	}
	return err
}

// screen reports why the app or its lists refuse the client, or nil.
func (a *attempt) screen() error {
	return fault.First(a.app.serves(a.API), a.app.screen.Address(a.Client.Addr), a.app.screen.Device(a.HWID))
}

// actor names the client program in the audit log.
func (a *attempt) actor() Actor { return Actor{Name: "client program", IP: a.Client.Addr.String()} }

// finish records the attempt's outcome behind the reply, and returns err.
// Successful heartbeats are only counted: they would drown the log.
func (s *Service) finish(a *attempt, err error) error {
	if a.app == nil && err != ErrUnknownApp {
		a.app, _ = s.apps.get(a.AppID) // A request for no known app has no log to go to.
	}
	if a.app == nil || err == nil && a.action == ActionHeartbeat {
		return err
	}
	line := store.Activity{
		AppID: a.app.ID, LicenseID: a.license.ID, At: a.now, Action: a.action, Result: store.ResultOK, Detail: a.detail,
		KeyHint: MaskKey(a.key), HWID: text.Clip(a.HWID, MaxHWIDLength), IP: a.Client.Addr.String(),
	}
	if err != nil {
		refusal := cmp.Or(fault.As(err), errInternal)
		line.Result, line.Detail = refusal.Code, refusal.Message
		s.store.Telemetry.Count(a.app.ID, store.Refusal(refusal.Code), a.now, 1)
		if s.refusalLog.Allow(a.Client.Network(), a.now) != nil {
			return err
		}
	}
	s.store.Telemetry.Log(line)
	return err
}

var errInternal = fault.New("system_error", "The server failed unexpectedly; its log has the cause")
