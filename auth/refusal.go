package auth

import "authforge/internal/fault"

// The refusals. A message is the reason shown in the activity log. Several
// share a code where the protocol does not tell them apart.
var (
	ErrUnknownApp       = fault.New("invalid_app", "There is no app with this id")
	ErrWrongSecret      = fault.New("invalid_app", "The app secret is wrong")
	ErrAppPaused        = fault.New("app_disabled", "The app is paused")
	ErrAccountSuspended = fault.New("app_disabled", "The app's account is suspended")
	ErrAPIOff           = fault.New("app_disabled", "This client API is not turned on in the app's settings")
	ErrUserBanned       = fault.New("blocked", "The user is banned")
	ErrNoHWID           = fault.New("hwid_mismatch", "The license is locked to devices, and no HWID was sent")
	ErrWrongLogin       = fault.New("invalid_credentials", "The username or the password is wrong")
	ErrNameTaken        = fault.New("username_taken", "This username is taken")
	ErrKeyUsed          = fault.New("key_already_used", "This key was registered or redeemed before")
	ErrNoLicense        = fault.New("expired", "The user has no license; sign in with a new key")
	ErrWrongNonce       = fault.New("invalid_nonce", "The nonce is not the session's current one")
	ErrIPBlacklisted    = fault.New("blocked", "The address is on the blacklist")
	ErrIPNotListed      = fault.New("blocked", "The address is not on the whitelist")
	ErrHWIDBlacklisted  = fault.New("blocked", "The device is on the blacklist")
	ErrHWIDNotListed    = fault.New("blocked", "The device is not on the whitelist")
	ErrReplay           = fault.New("replay_detected", "The nonce was used before")
	ErrInvalidKey       = fault.New("invalid_key", "The app has no license with this key")
	ErrRevoked          = fault.New("revoked", "The license is revoked")
	ErrDeleted          = fault.New("revoked", "The license was deleted")
	ErrExpired          = fault.New("expired", "The license has expired")
	ErrNoCredits        = fault.New("no_credits", "The account has no credits left")
	ErrBurnCap          = fault.New("app_burn_cap_reached", "The app has reached its burn cap")
	ErrSlotsFull        = fault.New("hwid_mismatch", "Other devices hold all of the license's slots")
	ErrUnbound          = fault.New("hwid_mismatch", "The device no longer holds a slot")
	ErrOtherDevice      = fault.New("hwid_mismatch", "The session belongs to another device")
	ErrSessionExpired   = fault.New("session_expired", "The session has expired or is not one of this app")
	ErrRevokeNoSession  = fault.New("revoke_requires_session", "Only a session can revoke its license")
)
