//go:build !purego

package decodebench

const (
	arithmetic = ""
	dsaTarget  = 8
)
