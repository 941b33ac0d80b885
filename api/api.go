// Package api holds the OpenAPI description of the service.
package api

import _ "embed" // for go:embed

// OpenAPI is the text of openapi.yaml.
//
//go:embed openapi.yaml
var OpenAPI []byte
