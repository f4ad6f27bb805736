package web

func routes() []route {
	const (
		app     = "/apps/:appId"
		license = "/licenses/:licenseKey"
		webhook = app + "/webhooks/:webhookId"
	)
	return []route{
		get("/setup", (*call).showSetup).forAnyone(),
		post("/setup", (*call).setup).forAnyone(),
		get("/login", (*call).showSignIn).forAnyone(),
		post("/login", (*call).signIn).forAnyone(),
		get("/login/code", (*call).showCode).forAnyone(),
		post("/login/code", (*call).enterCode).forAnyone(),
		post("/logout", (*call).signOut),

		get("", (*call).showOverview),
		get("/new-app", (*call).showNewApp),
		post("/new-app", (*call).createApp),

		get(app, (*call).showLicenses),
		post(app+"/licenses", (*call).createLicenses),
		post(app+"/licenses/bulk", (*call).actOnLicenses),
		get(license, (*call).showLicense),
		post(license+"/terms", (*call).saveLicense),
		post(license+"/variables", (*call).saveLicenseVariables),
		post(license+"/actions/:action", (*call).actOnLicense),
		post(license+"/free", (*call).freeSlot),

		get(app+"/activity", (*call).showActivity),
		get(app+"/variables", (*call).showVariables),
		post(app+"/variables", (*call).saveAppVariables),
		get(app+"/security", (*call).showSecurity),
		post(app+"/security/:list/add", (*call).addToList),
		post(app+"/security/:list/remove", (*call).removeFromList),

		get(app+"/webhooks", (*call).showWebhooks),
		post(app+"/webhooks", (*call).createWebhook),
		get(webhook, (*call).showWebhook),
		post(webhook, (*call).saveWebhook),
		post(webhook+"/test", (*call).testWebhook),
		post(webhook+"/delete", (*call).deleteWebhook),
		post(webhook+"/deliveries/:deliveryId/resend", (*call).redeliver),

		get(app+"/portal", (*call).showPortal),
		post(app+"/portal", (*call).savePortal),
		post(app+"/forget", (*call).forgetCustomer),
		get(app+"/integrate", (*call).showIntegrate),
		get(app+"/settings", (*call).showSettings),
		post(app+"/settings", (*call).saveSettings),
		post(app+"/rotate-secret", (*call).rotateSecret),
		post(app+"/signing-keys", (*call).stageKey),
		post(app+"/signing-keys/:keyId/promote", (*call).promoteKey),
		post(app+"/delete", (*call).deleteApp),

		get("/commerce", (*call).showProviders),
		get("/commerce/providers/:provider", (*call).showConnection),
		post("/commerce/providers/:provider", (*call).connect),
		post("/commerce/providers/:provider/delete", (*call).disconnect),
		get("/commerce/mappings", (*call).showMappings),
		get("/commerce/new-mapping", (*call).showNewMapping),
		post("/commerce/new-mapping", (*call).createMapping),
		get("/commerce/mappings/:mappingId", (*call).showMapping),
		post("/commerce/mappings/:mappingId", (*call).saveMapping),
		post("/commerce/mappings/:mappingId/delete", (*call).deleteMapping),
		get("/commerce/events", (*call).showEvents),
		get("/commerce/events/:eventId", (*call).showEvent),
		post("/commerce/replay", (*call).replayEvents),

		get("/mail", (*call).showMail),
		post("/mail/test", (*call).sendTestMail),
		post("/mail/:mailId/retry", (*call).retryMail),

		get("/api-keys", (*call).showAPIKeys),
		post("/api-keys", (*call).createAPIKey),
		post("/api-keys/:apiKeyId/delete", (*call).deleteAPIKey),
		get("/audit", (*call).showAudit),
		get("/account", (*call).showAccount),
		post("/account/password", (*call).changePassword),
		post("/account/browsers/:browserId/delete", (*call).endBrowser),
		get("/account/totp", (*call).showTOTP),
		post("/account/totp", (*call).enableTOTP),
		post("/account/totp/recovery", (*call).renewRecoveryCodes),
		post("/account/totp/disable", (*call).disableTOTP),
	}
}
