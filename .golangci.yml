version: "2"
run:
  build-tags: [benchmark]
linters:
  default: standard
  enable: [bodyclose, errorlint, gocognit, misspell, nilerr, nolintlint, revive, rowserrcheck, unconvert, unparam]
  settings:
    gocognit:
      min-complexity: 30
    nolintlint:
      require-explanation: true
      require-specific: true
  exclusions:
    presets: [std-error-handling]
formatters:
  enable: [gofmt, goimports]
  settings:
    goimports:
      local-prefixes: [trailkeep]
