package web

import (
	"cmp"
	"slices"

	"github.com/labstack/echo/v4"

	"authforge/admin"
	"authforge/store"
	"authforge/views/dashboard"
)

func (c *call) showSecurity() error {
	lists, err := c.Admin.Security(c.caller, c.app.AppID)
	return c.appPage(err, "Security", dashboard.Security(c.app, lists))
}

func (c *call) addToList() error { return c.editList(c.Admin.AddToList, "Added to the ") }

func (c *call) removeFromList() error { return c.editList(c.Admin.RemoveFromList, "Removed from the ") }

// editList takes its value exactly from a button's address, or as typed into a form.
func (c *call) editList(edit func(admin.Caller, string, store.List, string) error, notice string) error {
	list := store.List(c.param("list"))
	if !slices.Contains(store.Lists, list) {
		return echo.ErrNotFound
	}
	value := cmp.Or(c.Echo.QueryParam("value"), c.Form.Text("value"))
	return c.Done(edit(c.caller, c.app.AppID, list, value), notice+dashboard.ListName(list)+".")
}
