package email

const openPortal = "Open license portal"

func keysNoun(keys []string) string {
	if len(keys) == 1 {
		return "license key"
	}
	return "license keys"
}

// Purchase delivers the keys that were bought.
func Purchase(brand Brand, keys []string, portalURL string) Letter {
	return Letter{
		Brand: brand, Subject: "Your " + brand.Name + " " + keysNoun(keys), Opening: "Thank you for your purchase. Keep this mail: you need it to activate.",
		Values: keys, Closing: "In the portal you can see your devices and move to a new one.", Button: openPortal, Link: portalURL,
	}
}

// LostKeys reminds a customer of their keys.
func LostKeys(brand Brand, keys []string, portalURL string) Letter {
	return Letter{
		Brand: brand, Subject: "Your " + brand.Name + " " + keysNoun(keys), Opening: "You asked for the keys that belong to this address.",
		Values: keys, Closing: "If that was not you, there is nothing to do.", Button: openPortal, Link: portalURL,
	}
}

// PortalCode signs a customer in.
func PortalCode(brand Brand, code string) Letter {
	return Letter{
		Brand: brand, Subject: "Your sign-in code", Opening: "Enter this code in the license portal.",
		Values: []string{code}, Closing: "It works once, for ten minutes. If you did not ask for it, there is nothing to do.",
	}
}
