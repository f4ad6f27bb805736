package client

import (
	"errors"
	"testing"
)

// The expected values are from: printf 'a|b' | openssl sha256 -binary | base64
func TestHWIDModes(t *testing.T) {
	hardware, err := hardwareID(func() (string, error) { return "a|b\n", nil })
	for got, want := range map[string]string{HashIDs("a", "b"): "DquKCjOAq/TH0fsLQ7Zqr7tkpLlT5OstzMpXlGGRLQw=", SeedID("my-secret-seed"): "C7Aw3STj6nywGyj2qrvZQPtOUDUw2OTrgQ7g2LhtoHo="} {
		if got != want {
			t.Errorf("got %s, want %s", got, want)
		}
	}
	if err != nil || hardware != HashIDs("a", "b") {
		t.Errorf("hardware: %s, %v", hardware, err)
	}
}

func TestUnreadableMachineIDIsAnErrorAndNeverAConstant(t *testing.T) {
	for id, cause := range map[string]error{"": nil, "uninitialized\n": nil, "00000000-0000-0000": nil, "x": errors.New("no such file")} {
		if hwid, err := hardwareID(func() (string, error) { return id, cause }); err == nil {
			t.Errorf("%q gives %s", id, hwid)
		}
	}
}
