package api

import (
	"cmp"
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

type exportQuery struct {
	Format string `query:"format" enum:"json,csv" doc:"json if absent."`
}

func (c call) exportLicenses(query exportQuery) (download, error) {
	format := cmp.Or(query.Format, importer.JSON)
	write, err := c.Importer.Export(c.caller, c.appID(), format)
	if err == nil {
		err = wire.Download(c.echo, "licenses."+format, write)
	}
	return download{}, err
}
