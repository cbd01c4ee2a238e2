version: "2"
linters:
  default: standard
  enable:
    - errorlint
    - gocritic
    - revive
    - testifylint
    - unconvert
    - unparam
  settings:
    errcheck:
      # Logs and summaries go to a terminal; there is nowhere to report their failure.
      exclude-functions: [fmt.Fprint, fmt.Fprintf, fmt.Fprintln]
    testifylint:
      # Tests compare floats exactly where the answer is exact.
      disable: [float-compare]
  exclusions:
    rules:
      # avo is a language of its own, made to be dot-imported.
      - path: asmgen/
        text: dot.imports
formatters:
  enable:
    - gofmt
