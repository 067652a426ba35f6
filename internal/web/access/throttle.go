package access

import (
	"net/netip"
	"sync"
	"time"

	"golang.org/x/time/rate"
)

// An address may show this many wrong tokens at once, and then one more after each pause.
const (
	wrongTokens = 20
	tokenPause  = 3 * time.Second
)

// mostAddresses bounds the memory. Further addresses share one allowance.
const mostAddresses = 10_000

// Throttle counts the wrong tokens of each address. The zero value is ready.
type Throttle struct {
	mutex      sync.Mutex
	allowances map[netip.Prefix]*rate.Limiter
	swept      time.Time
}

// networkOf counts an IPv6 network as one address, since one machine can use all of it.
func networkOf(address string) netip.Prefix {
	parsed, _ := netip.ParseAddr(address)
	parsed = parsed.Unmap()
	network, _ := parsed.Prefix(min(parsed.BitLen(), 64))
	return network
}

func (t *Throttle) keyOf(address string) netip.Prefix {
	network := networkOf(address)
	if t.allowances[network] == nil && len(t.allowances) >= mostAddresses {
		return netip.Prefix{}
	}
	return network
}

// Exhausted reports whether the address has used up its allowance.
func (t *Throttle) Exhausted(address string, now time.Time) bool {
	t.mutex.Lock()
	defer t.mutex.Unlock()
	allowance := t.allowances[t.keyOf(address)]
	return allowance != nil && allowance.TokensAt(now) < 1
}

// Count records a wrong token.
func (t *Throttle) Count(address string, now time.Time) {
	t.mutex.Lock()
	defer t.mutex.Unlock()
	if now.Sub(t.swept) > wrongTokens*tokenPause {
		kept := map[netip.Prefix]*rate.Limiter{}
		for network, allowance := range t.allowances {
			if allowance.TokensAt(now) < wrongTokens {
				kept[network] = allowance
			}
		}
		t.allowances, t.swept = kept, now
	}
	key := t.keyOf(address)
	if t.allowances[key] == nil {
		t.allowances[key] = rate.NewLimiter(rate.Every(tokenPause), wrongTokens)
	}
	t.allowances[key].AllowN(now, 1)
}
