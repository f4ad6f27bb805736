package web

import (
	"strings"

	"authforge/admin"
	"authforge/auth"
	"authforge/internal/fault"
	"authforge/internal/text"
	"authforge/store"
	"authforge/views/dashboard"
	"authforge/views/ui"
)

const historyShown = 10

func (c *call) key() string { return c.param("licenseKey") }

// forced reports a button whose question has warned of the grace period.
func (c *call) forced() bool { return c.Echo.QueryParam("force") != "" }

func (c *call) showLicense() (err error) {
	var d dashboard.LicenseDetail
	if d.License, err = c.Admin.License(c.caller, c.key()); err != nil {
		return err
	}
	recent := store.Page{Limit: historyShown}
	var errs [8]error
	d.Files, errs[6] = c.Admin.OfflineFiles(d.License)
	d.Trials, errs[7] = c.Admin.Trials(d.License)
	d.Products, errs[4] = c.Admin.Products(c.caller, d.AppID)
	d.Owner, errs[5] = c.Admin.Owner(d.License)
	c.app, errs[0] = c.Admin.App(c.caller, d.AppID)
	d.Diagnosis, errs[1] = c.Admin.Diagnose(d.License)
	d.Activity, errs[2] = c.Admin.Activity(c.caller, d.AppID, admin.ActivityQuery{LicenseKey: d.Key, Page: recent})
	d.Audit, errs[3] = c.Admin.Audit(c.caller, admin.AuditQuery{LicenseKey: d.Key, Page: recent})
	return c.page(fault.First(errs[:]...), "License "+auth.MaskKey(d.Key), dashboard.License(c.app, d))
}

func (c *call) saveLicense() error {
	f := &c.Form
	patch := admin.LicensePatch{
		Label: admin.Given(f.Text("label")), Email: admin.Given(f.Text("email")),
		Slots: admin.Given(f.Int("maxHwidSlots")), HWIDLock: admin.Given(f.Choice("hwidLock")), ProductID: admin.Given(f.Text("productId")),
		LeaseSeconds: admin.Given(c.lease()), TrialDays: admin.Given(c.trial()),
	}
	// An untouched date keeps its time of day, and any renewal since the page was shown.
	if f.Text("expiresAt") != f.Text("shownExpiry") {
		patch.ExpiresAt = admin.Given(f.Time("expiresAt"))
	}
	if f.Err != nil {
		return f.Err
	}
	_, err := c.Admin.PatchLicense(c.caller, c.key(), patch)
	return c.Done(err, "License saved.")
}

// lease and trial read the fields of the chosen license model.
func (c *call) lease() *int { return c.modelField(dashboard.Floating, "leaseSeconds") }
func (c *call) trial() *int { return c.modelField(dashboard.Trial, "trialDays") }

func (c *call) modelField(model, name string) *int {
	if c.Form.Text("model") != model {
		return nil
	}
	return new(c.Form.Int(name))
}

func (c *call) mintFile() error {
	f := &c.Form
	in := admin.NewFile{ExpiresAt: f.Time("fileExpiresAt")}
	switch f.Text("for") {
	case "request":
		in.Request = f.FileOrText("request")
	case "any":
		in.AnyDevice = true
	default:
		for line := range strings.Lines(f.Text("hwids")) {
			if hwid := text.Trim(line); hwid != "" {
				in.HWIDs = append(in.HWIDs, hwid)
			}
		}
	}
	if f.Err != nil {
		return f.Err
	}
	file, err := c.Admin.MintFile(c.caller, c.key(), in)
	return c.Reveal(err, ui.Reveal{Title: "Offline license file", Note: "Download it now, and send it to the customer.", Text: file.File, File: file.FileName})
}

func (c *call) actOnLicense() error {
	l, err := c.Admin.License(c.caller, c.key())
	if err != nil {
		return err
	}
	action := admin.Action{Action: c.param("action"), Force: c.forced()}
	var target string
	if action.Action == admin.ActionDelete {
		target = dashboard.AppPath(l.AppID, "")
	}
	return c.DoneAt(c.Admin.ActOnAll(c.caller, []string{l.Key}, action), target, "License "+actionsDone[action.Action]+".")
}

func (c *call) freeSlot() error {
	_, err := c.Admin.FreeSlot(c.caller, c.key(), auth.Reset{HWID: c.Echo.QueryParam("hwid"), Force: c.forced()})
	return c.Done(err, "Slot freed.")
}
