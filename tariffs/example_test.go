package tariffs_test

import (
	"context"
	"fmt"
	"os"
	"path/filepath"
	"time"

	"kontrollwerk/schemas/model"
	"kontrollwerk/tariffs"
)

// Import a synthetic room number and two stops, look the room up, and check where it is valid.
func Example() {
	if err := importAndCheck(context.Background()); err != nil {
		fmt.Println(err)
	}
	// Output:
	// room 110058 is Hagen, with the zones [580 582]
	// de:05914:2007: passed
	// de:05913:131: failed
}

func importAndCheck(ctx context.Context) error {
	dir, err := os.MkdirTemp("", "tariffs")
	if err != nil {
		return err
	}
	defer os.RemoveAll(dir)
	register, err := tariffs.Open(ctx, tariffs.Settings{Data: filepath.Join(dir, "store"), Library: os.Getenv("KONTROLLWERK_CHDB_LIB")})
	if err != nil {
		return err
	}
	defer register.Close()

	if _, err := register.Import(ctx, tariffs.Areas, "--pv=VRR", "testdata/rooms.csv"); err != nil {
		return err
	}
	if _, err := register.Import(ctx, tariffs.Stops, "--pv=VRR", "testdata/stops.csv"); err != nil {
		return err
	}
	master, err := register.Snapshot(ctx)
	if err != nil {
		return err
	}
	now := time.Now()
	room, _ := master.Room(tariffs.OrgVRR, 110058, now)
	fmt.Printf("room 110058 is %s, with the zones %v\n", room.Name, room.Zones)

	var ticket tariffs.Coverage
	ticket.AddRoom(tariffs.OrgVRR, 110058)
	for _, stop := range []model.StopID{"de:05914:2007", "de:05913:131"} {
		place := master.Locate(stop, now)
		fmt.Printf("%s: %s\n", stop, master.CheckArea(&place, &ticket).Result)
	}
	return nil
}
