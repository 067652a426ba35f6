// Package problem holds the errors that a caller may be told. Any other error stays in the log.
package problem

import (
	"fmt"
	"net/http"
)

// Error names a message of the catalogue, problem.<Code>, and the values that fill it.
type Error struct {
	Status int
	Code   string
	Values []string
	Lines  []Line `json:",omitempty"`
}

// Line is a fault in a text that the caller sent. Line is 0 where it is not known.
type Line struct {
	Line int    `json:"line"`
	Text string `json:"text"`
}

// Refused passes on what a command would say about the caller's input.
func Refused(cause error) *Error {
	return &Error{Status: http.StatusUnprocessableEntity, Code: "refused", Values: []string{fmt.Sprintf("%.4000s", cause)}}
}

func (e *Error) Error() string { return fmt.Sprintf("%s %q", e.Code, e.Values) }

// New makes an error. Long values are cut, since they may come from the request.
func New(status int, code string, values ...string) *Error {
	e := &Error{Status: status, Code: code}
	for _, value := range values {
		e.Values = append(e.Values, fmt.Sprintf("%.200s", value))
	}
	return e
}

// BadRequest is an error in the request's parameters or body.
func BadRequest(code string, values ...string) *Error {
	return New(http.StatusBadRequest, code, values...)
}

// NotFound also stands for what the caller may not see, so that it cannot tell the two apart.
func NotFound(code string, values ...string) *Error { return New(http.StatusNotFound, code, values...) }

// Forbidden means that the caller's role lacks a right.
func Forbidden() *Error { return New(http.StatusForbidden, "forbidden") }
