version: "2"
linters:
  default: standard
  enable: [errorlint, misspell, nolintlint, unconvert]
  exclusions:
    presets: [std-error-handling]
    rules:
      # Converting a product keeps arm64 from fusing it into the next sum, which would change bits.
      - {linters: [unconvert], path: internal/solve/backend/cpu/(system|krylov)\.go}
      # These are mistyped on purpose.
      - {linters: [misspell], path: internal/cli/root_test\.go}
formatters:
  enable: [gofmt]
