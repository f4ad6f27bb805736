package client

import (
	"errors"
	"os/exec"
	"regexp"
)

func machineID() (string, error) {
	registry, err := exec.Command("/usr/sbin/ioreg", "-rd1", "-c", "IOPlatformExpertDevice").Output()
	if err != nil {
		return "", err
	}
	match := regexp.MustCompile(`"IOPlatformUUID" = "([^"]+)"`).FindSubmatch(registry)
	if match == nil {
		return "", errors.New("ioreg shows no IOPlatformUUID")
	}
	return string(match[1]), nil
}
