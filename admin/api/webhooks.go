package api

import "authforge/admin"

type webhookList struct {
	Webhooks []admin.Webhook `json:"webhooks"`
}

type testResult struct {
	OK     bool   `json:"ok"`
	Status int    `json:"status" doc:"What the endpoint answered, or 0."`
	Cause  string `json:"message,omitempty"`
}

func (c call) webhookID() string { return c.param("webhookId") }

func (c call) createWebhook(in admin.WebhookSettings) (admin.Webhook, error) {
	return c.Admin.CreateWebhook(c.caller, c.appID(), in)
}

func (c call) listWebhooks(none) (webhookList, error) {
	webhooks, err := c.Admin.Webhooks(c.caller, c.appID())
	return webhookList{webhooks}, err
}

func (c call) updateWebhook(in admin.WebhookSettings) (ok, error) {
	return done(c.Admin.UpdateWebhook(c.caller, c.appID(), c.webhookID(), in))
}

func (c call) deleteWebhook(none) (ok, error) {
	return done(c.Admin.DeleteWebhook(c.caller, c.appID(), c.webhookID()))
}

func (c call) testWebhook(none) (testResult, error) {
	attempt, err := c.Admin.TestWebhook(c.echo.Request().Context(), c.caller, c.appID(), c.webhookID())
	return testResult{attempt.Error == "", attempt.Status, attempt.Error}, err
}

func (c call) listDeliveries(in admin.PageQuery) (admin.DeliveryPage, error) {
	return c.Admin.Deliveries(c.caller, c.appID(), c.webhookID(), in)
}

func (c call) redeliver(none) (ok, error) {
	return done(c.Admin.Redeliver(c.caller, c.appID(), c.webhookID(), c.param("deliveryId")))
}
