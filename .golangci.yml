version: "2"
linters:
  default: standard
  enable: [bodyclose, copyloopvar, errorlint, gocritic, misspell, nilerr, noctx, nolintlint, revive, unconvert, unparam, usestdlibvars]
  settings:
    misspell:
      locale: UK
      # The spellings of Go's libraries and of the API.
      ignore-rules: [canceled, color, gray, center, synthesize, factorize, unauthorized, authorization, artifact, license]
    nolintlint:
      require-explanation: true
      require-specific: true
    staticcheck:
      # Messages are for engineers, and may start with a field such as Bu.
      checks: [all, -ST1005]
formatters:
  enable: [gofmt, goimports]
  settings:
    goimports:
      local-prefixes: [drlqr]
