//go:build !amd64 || purego

package decodebench

const (
	arithmetic = ", portable"
	dsaTarget  = 4
)
