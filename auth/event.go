package auth

import "authforge/store"

// Events in the life of a license, as the audit log and webhooks name them.
const (
	EventValidated = "license.validated"
	EventCreated   = "license.created"
	EventRevoked   = "license.revoked"
	EventActivated = "license.activated"
	EventBound     = "license.hwid_bound"
	EventReset     = "license.hwid_reset"
	EventDeleted   = "license.deleted"
)

// announce records an event in the transaction of its change.
func (by Actor) announce(tx *store.Tx, event string, l store.License, hwid, detail string) error {
	return by.AuditLicense(tx, l, event, detail)
}
