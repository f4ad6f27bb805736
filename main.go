// AuthForge is a self-hosted software-licensing server.
package main

import (
	"os"

	"authforge/admin/cli"
)

func main() {
	os.Exit(cli.Run(os.Args[1:], os.Stdin, os.Stdout, os.Stderr))
}
