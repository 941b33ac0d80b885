// Package clients holds the Python and MATLAB clients, so that the server can hand them out.
package clients

import "embed"

// Files holds the clients.
//
//go:embed python/drlqr.py matlab/drlqr.m
var Files embed.FS
