package forge

import (
	"net/http"

	"github.com/labstack/echo/v4"

	"authforge/auth"
	"authforge/internal/wire"
)

type offlineReply struct {
	Status string `json:"status"`
	auth.LicenseFile
	Replay bool `json:"replay"`
}

func (f front) activateOffline(c echo.Context) error {
	var r keyRequest
	origin, err := f.read(c, auth.ActionOffline, &r)
	if err != nil {
		return err
	}
	file, replay, err := f.auth.ActivateOffline(origin, r.credentials())
	if err != nil {
		return err
	}
	status := http.StatusCreated
	if replay {
		status = http.StatusOK
	}
	return wire.JSON(c, status, offlineReply{"success", file, replay})
}
