package api

import (
	"github.com/labstack/echo/v4"

	"authforge/admin"
)

func (c call) listActivity(in admin.ActivityQuery) (admin.ActivityPage, error) {
	return c.Admin.Activity(c.caller, c.appID(), in)
}

func (c call) getUsage(in admin.UsageQuery) (admin.Usage, error) {
	if c.appID() == "" {
		return admin.Usage{}, echo.ErrNotFound
	}
	return c.Admin.Usage(c.caller, c.appID(), in)
}

func (c call) listAudit(in admin.AuditQuery) (admin.AuditPage, error) {
	return c.Admin.Audit(c.caller, in)
}
