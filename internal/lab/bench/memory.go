package bench

import (
	"fmt"
	"os"
	"runtime/debug"
	"strings"
)

// PeakMiB is this process's most resident memory during work. It is 0 where only Linux's /proc could tell.
func PeakMiB(work func()) int {
	debug.FreeOSMemory()
	// Writing 5 sets the high-water mark back to the present size.
	err := os.WriteFile("/proc/self/clear_refs", []byte("5"), 0)
	work()
	if err != nil {
		return 0
	}
	return HighWaterMiB(os.Getpid())
}

// HighWaterMiB is a running process's most resident memory so far, or 0 if that is unknown.
// The peak that wait(2) reports would include its parent's.
func HighWaterMiB(pid int) int {
	status, _ := os.ReadFile(fmt.Sprintf("/proc/%d/status", pid))
	_, rest, _ := strings.Cut(string(status), "VmHWM:")
	var kibibytes int
	_, _ = fmt.Sscan(rest, &kibibytes)
	return kibibytes >> 10
}
