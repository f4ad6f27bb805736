// Key is a program that runs for as long as its license key is good.
//
//	go run ./auth/client/examples/key -app ID -secret SECRET -public-key KEY LICENSE-KEY
package main

import (
	"context"
	"flag"
	"fmt"
	"log"
	"os"
	"os/signal"

	"authforge/auth/client"
)

func main() {
	config := client.Config{PublicKeys: make([]string, 1)}
	flag.StringVar(&config.BaseURL, "url", "http://127.0.0.1:8080", "the server")
	flag.StringVar(&config.AppID, "app", "", "the app's id")
	flag.StringVar(&config.AppSecret, "secret", "", "the app's secret")
	flag.StringVar(&config.PublicKeys[0], "public-key", "", "the app's public key")
	flag.DurationVar(&config.Interval, "interval", 0, "time between heartbeats")
	seed := flag.String("seed", "", "be the same device on every machine that knows this")
	flag.Parse()
	if *seed != "" {
		config.HWID = client.SeedID(*seed)
	}
	log.Fatal(run(config, flag.Arg(0)))
}

func run(config client.Config, key string) error {
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt)
	defer stop()
	licensing, err := client.New(config)
	if err != nil {
		return err
	}
	session, err := licensing.Login(ctx, key)
	if err != nil {
		return err
	}
	fmt.Printf("Licensed, with the variables %s\n", session.State().LicenseVariables)
	return session.Run(ctx, nil)
}
