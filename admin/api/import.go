package api

import (
	"net/http"

	"authforge/admin/importer"
	"authforge/internal/wire"
)

func (c call) importLicenses(opts importer.Options) (importer.Report, error) {
	file, err := wire.Upload(c.echo, importer.MaxUpload)
	if err != nil {
		return importer.Report{}, err
	}
	report, err := c.Importer.Import(c.echo.Request().Context(), c.caller, c.appID(), file, opts)
	if err == nil && report.Refused && !opts.DryRun {
		err = wire.JSON(c.echo, http.StatusUnprocessableEntity, report)
	}
	return report, err
}
