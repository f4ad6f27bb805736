package dashboard

import (
	"cmp"
	"embed"
	"strings"

	"authforge/admin"
	"authforge/internal/text"
	"authforge/store"
)

//go:embed snippets
var snippetFiles embed.FS

// Integration is what a program needs to talk to the server. Secret and Key
// are empty where there is none to show.
type Integration struct {
	App              admin.App
	URL, Secret, Key string
	// Latest holds the app's latest validation, if there is one.
	Latest []store.Activity
}

type sdk struct{ id, name, install string }

var sdks = []sdk{
	{"curl", "curl", ""},
	{"python", "Python", "pip install authforge-sdk"},
	{"node", "Node.js", "npm install @authforgecc/sdk"},
	{"csharp", "C#", "dotnet add package AuthForge"},
	{"cpp", "C++", "git clone https://github.com/AuthForgeCC/authforge-cpp"},
	{"go", "Go", "go get github.com/AuthForgeCC/authforge-go"},
	{"rust", "Rust", "cargo add authforge"},
	{"client", "Go (this server's client)", "mkdir client && cp path/to/authforge/auth/client/*.go client"},
}

func chosenSDK(id string) sdk {
	for _, s := range sdks {
		if s.id == id {
			return s
		}
	}
	return sdks[0]
}

func (in Integration) snippet(s sdk) string {
	// Every one of these languages reads a JSON string as a string.
	quoted := func(value string) string {
		literal := string(text.AppendJSON(nil, value))
		if s.id == "curl" {
			return strings.ReplaceAll(literal, "'", `'\''`)
		}
		return literal
	}
	source, _ := snippetFiles.ReadFile("snippets/" + s.id + ".txt")
	return strings.NewReplacer(
		"BASE_URL", in.URL, "APP_ID", quoted(in.App.AppID), "PUBLIC_KEY", quoted(in.App.PublicKey),
		"APP_SECRET", quoted(cmp.Or(in.Secret, "YOUR_APP_SECRET")), "LICENSE_KEY", quoted(cmp.Or(in.Key, "A_LICENSE_KEY")),
	).Replace(strings.TrimSpace(string(source)))
}

func (in Integration) validated() bool {
	return len(in.Latest) > 0 && in.Latest[0].Result == store.ResultOK
}
