// Command outside uses Kontrollwerk from another module. It takes a store and a list of rooms.
package main

import (
	"context"
	"fmt"
	"log"
	"os"
	"strings"
	"time"

	"github.com/rs/zerolog"

	"kontrollwerk/pipeline"
	"kontrollwerk/sinks"
	"kontrollwerk/tariffs"
)

const control = `{"type":"TXEBER","time":"2026-11-03T12:00:00","operator":901,"terminal":"T1","ticket":"vdv:901:4711","product":"70:1234"}`

func must[T any](value T, err error) T {
	if err != nil {
		log.Fatal(err)
	}
	return value
}

func main() {
	ctx, where := context.Background(), pipeline.StoreSettings{Data: os.Args[1], Library: os.Getenv("KONTROLLWERK_CHDB_LIB")}
	register := must(tariffs.Open(ctx, where))
	defer register.Close()
	must(register.Import(ctx, tariffs.Areas, "--pv=VRR", os.Args[2]))

	p := must(pipeline.Connect(ctx, where, pipeline.DefaultSettings(), zerolog.Nop()))
	defer p.Close()
	files := pipeline.Files{Paths: []string{pipeline.StandardInput}, Stdin: strings.NewReader(control)}
	fmt.Println("stored", must(p.RunFiles(ctx, files)).Stored)

	room, _ := must(register.Snapshot(ctx)).Room(tariffs.OrgVRR, 110058, time.Now())
	fmt.Println("room", room.Name)

	db := must(sinks.Open(ctx, where, zerolog.Nop()))
	defer db.Close()
	must(0, db.WriteQuery(ctx, os.Stdout, "tsv", "SELECT ticket FROM controls"))
}
