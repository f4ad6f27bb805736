package api

import (
	"authforge/admin"
	"authforge/store"
)

type appList struct {
	Apps []admin.App `json:"apps"`
}

type newSecret struct {
	AppSecret string `json:"appSecret"`
}

func (c call) createApp(body partial[admin.NewApp]) (admin.App, error) {
	in := admin.Named("")
	if err := body.applyTo(&in); err != nil {
		return admin.App{}, err
	}
	return c.Admin.CreateApp(c.caller, in)
}

func (c call) listApps(none) (appList, error) {
	apps, err := c.Admin.Apps(c.caller)
	return appList{apps}, err
}

func (c call) getApp(none) (admin.App, error) { return c.Admin.App(c.caller, c.appID()) }

func (c call) patchApp(body partial[store.AppSettings]) (admin.App, error) {
	return c.Admin.UpdateApp(c.caller, c.appID(), body.applyTo)
}

func (c call) deleteApp(none) (ok, error) { return done(c.Admin.DeleteApp(c.caller, c.appID())) }

func (c call) rotateSecret(none) (newSecret, error) {
	appSecret, err := c.Admin.RotateSecret(c.caller, c.appID())
	return newSecret{appSecret}, err
}

func (c call) stageKey(none) (store.SigningKey, error) {
	return c.Admin.StageSigningKey(c.caller, c.appID())
}

func (c call) promoteKey(none) (admin.App, error) {
	return c.Admin.PromoteSigningKey(c.caller, c.appID(), c.param("keyId"))
}

func (c call) getAppVariables(none) (store.Variables, error) {
	return c.Admin.AppVariables(c.caller, c.appID())
}

func (c call) setAppVariables(in store.Variables) (store.Variables, error) {
	return c.Admin.SetAppVariables(c.caller, c.appID(), in)
}
