package episode

import _ "embed"

// Answers are the known answers of the self-test, as JSON. Each names its source.
//
//go:embed answers.json
var Answers string
