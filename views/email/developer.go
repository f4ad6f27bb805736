package email

// Test proves the SMTP settings.
func Test() Letter {
	return Letter{Brand: Server, Subject: "Mail works", Opening: "Your AuthForge server can send mail."}
}
