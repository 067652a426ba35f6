package store_test

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"kontrollwerk/internal/lab/testenv"
	"kontrollwerk/internal/store"
	"kontrollwerk/internal/store/storetest"
)

func TestClaimHasOneWinner(t *testing.T) {
	eachTransport(t, func(t *testing.T, db *store.Store) {
		ctx := t.Context()
		var (
			callers sync.WaitGroup
			wins    atomic.Int32
			seen    [8]string
		)
		for i := range seen {
			callers.Go(func() {
				mine := fmt.Sprint(i)
				winner, won, err := db.Claim(ctx, "month/2026-11", mine)
				if seen[i] = winner; err != nil || won != (winner == mine) {
					t.Errorf("caller %d: %q, %v, %v", i, winner, won, err)
				}
				if won {
					wins.Add(1)
				}
			})
		}
		callers.Wait()
		if wins.Load() != 1 || strings.Count(strings.Join(seen[:], ""), seen[0]) != len(seen) {
			t.Errorf("%d winners, seen as %q", wins.Load(), seen)
		}
		if _, won, _ := db.Claim(ctx, "month/2026-11", seen[0]); won {
			t.Error("the same value won twice")
		}

		const odd = "a'\\\n\x00\xff {x:String} ? $1 @a"
		largest := strings.Repeat("'", store.MaxClaimSize-1)
		for name, value := range map[string]string{"month/ä '": odd, "x": largest} {
			if winner, _, err := db.Claim(ctx, name, value); err != nil || winner != value {
				t.Errorf("claim %s: %.40q, %v", name, winner, err)
			}
		}
		if _, _, err := db.Claim(ctx, "xx", largest); err == nil {
			t.Error("a claim past the limit was taken")
		}
		if got, err := db.Claims(ctx, "month/"); err != nil || !maps.Equal(got, map[string]string{"month/2026-11": seen[0], "month/ä '": odd}) {
			t.Errorf("claims are %q, %v", got, err)
		}
		if _, ok, err := db.Claimed(ctx, "month/"); ok || err != nil {
			t.Errorf("an unclaimed name gave %v, %v", ok, err)
		}
	})
}

func TestLockAdmitsOneAtATime(t *testing.T) {
	eachTransport(t, func(t *testing.T, db *store.Store) {
		var (
			workers sync.WaitGroup
			inside  atomic.Int32
		)
		for range 4 {
			workers.Go(func() {
				for range 2 {
					held, release, err := db.Lock(t.Context(), "job")
					if err != nil {
						t.Error(err)
						return
					}
					if inside.Add(1) > 1 || held.Err() != nil {
						t.Error("the lock is not exclusive")
					}
					time.Sleep(20 * time.Millisecond)
					inside.Add(-1)
					release()
					if held.Err() == nil {
						t.Error("the context outlives the lock")
					}
				}
			})
		}
		workers.Wait()
	})
}

func TestLeaseLastsWhileRenewedAndExpiresAfter(t *testing.T) {
	testenv.Slow(t, "waits for leases")
	t.Parallel()
	const leaseTime = 3 * time.Second
	server := storetest.StartServer(t)
	holder, rival := bare(t, server.Settings()), connect(t, server.Settings())
	holder.SetLeaseTime(leaseTime)
	rival.SetLeaseTime(leaseTime)
	held, release, err := holder.Lock(t.Context(), "job")
	must(t, err)
	defer release()

	patient, cancel := context.WithTimeout(t.Context(), leaseTime+2*time.Second)
	defer cancel()
	if _, _, err := rival.Lock(patient, "job"); !errors.Is(err, context.DeadlineExceeded) || held.Err() != nil {
		t.Fatalf("the rival got %v, the holder %v", err, context.Cause(held))
	}

	server.Kill()
	<-held.Done()
	if cause := context.Cause(held); !errors.Is(cause, store.ErrLockLost) {
		t.Errorf("the holder learnt %v", cause)
	}
	must(t, server.Start())
	_, releaseRival, err := rival.Lock(t.Context(), "job")
	must(t, err)
	releaseRival()
}
