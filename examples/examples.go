// Package examples holds requests for POST /synthesize. README.md says where each plant comes from.
package examples

import "embed"

// Files holds the requests.
//
//go:embed *.json
var Files embed.FS
