package shared

import (
	"context"
	"fmt"
	"net"
	"net/http"
	"os"
	"path/filepath"
	"runtime"
	"time"
)

const (
	// maxSocketPath is below the limits of macOS (104 bytes) and Linux (108).
	maxSocketPath = 100
	// maxHeaderBytes leaves room for query parameters, which travel in the URL.
	maxHeaderBytes = 256 << 20
)

func listen(path string) (listener net.Listener, err error) {
	_ = os.Remove(path) // left by an owner that was killed
	err = withShortPath(path, func(short string) error {
		socket, err := net.ListenUnix("unix", &net.UnixAddr{Name: short, Net: "unix"})
		if err != nil {
			return err
		}
		socket.SetUnlinkOnClose(false)
		listener = socket
		return nil
	})
	return listener, err
}

func socketTransport(path string) *http.Transport {
	return &http.Transport{
		DialContext: func(ctx context.Context, _, _ string) (conn net.Conn, err error) {
			err = withShortPath(path, func(short string) error {
				conn, err = new(net.Dialer).DialContext(ctx, "unix", short)
				return err
			})
			return conn, err
		},
		DisableKeepAlives:     true,
		DisableCompression:    true,
		ExpectContinueTimeout: 24 * time.Hour,
		WriteBufferSize:       64 << 10,
		ReadBufferSize:        64 << 10,
	}
}

// withShortPath calls use with a name for path that fits a socket address.
func withShortPath(path string, use func(short string) error) error {
	if len(path) <= maxSocketPath {
		return use(path)
	}
	dir, name := filepath.Split(path)
	if runtime.GOOS == "linux" {
		folder, err := os.Open(dir)
		if err != nil {
			return err
		}
		defer folder.Close()
		return use(fmt.Sprintf("/proc/self/fd/%d/%s", folder.Fd(), name))
	}
	temp, err := os.MkdirTemp("/tmp", "kontrollwerk") // $TMPDIR is long on macOS
	if err != nil {
		return err
	}
	defer os.RemoveAll(temp)
	link := filepath.Join(temp, "d")
	if err := os.Symlink(dir, link); err != nil {
		return err
	}
	return use(filepath.Join(link, name))
}
