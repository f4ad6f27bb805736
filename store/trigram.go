package store

import (
	"database/sql/driver"
	"slices"
	"strings"

	"modernc.org/sqlite"
)

// The index reads the whole list of licenses of each trigram that it is asked
// for. Those that most licenses share, as in "Order" or "@gmail.com", narrow
// nothing down, so a search leaves them out and checks the rows that it gets.
const (
	gram = 3
	// A trigram is common if it is in commonFrom of sampleSize licenses.
	sampleSize, commonFrom = 96, 4
)

// SQLite's own lower() is quicker, but knows only ASCII.
func init() {
	sqlite.MustRegisterDeterministicScalarFunction("lower_all", 1, func(_ *sqlite.FunctionContext, args []driver.Value) (driver.Value, error) {
		s, _ := args[0].(string)
		return strings.ToLower(s), nil
	})
}

// trigramQuery returns a query of license_search that finds at least the
// licenses that hold a text, or its spelling as a key.
func (q Queries) trigramQuery(text, key string) (string, error) {
	common, err := q.commonTrigrams()
	if err != nil {
		return "", err
	}
	// What both spellings share takes one look-up, if it says enough.
	shared := stretches(text, func(trigram string) bool { return common(trigram) || !strings.Contains(strings.ToLower(key), trigram) })
	if len(strings.Join(shared, "")) > gram+1 {
		return allOf(shared), nil
	}
	var choices []string
	for _, spelling := range []string{text, key} {
		rare := stretches(spelling, common)
		if rare == nil {
			rare = []string{spelling}
		}
		choices = append(choices, allOf(rare))
	}
	return strings.Join(slices.CompactFunc(choices, strings.EqualFold), " OR "), nil
}

// commonTrigrams judges trigrams in lower case by licenses from all over the table.
func (q Queries) commonTrigrams() (func(trigram string) bool, error) {
	sample, err := all[string](q, `WITH RECURSIVE picks (n) AS (SELECT 1 UNION ALL SELECT n + 1 FROM picks WHERE n < ?)
		SELECT coalesce((SELECT lower_all(folded_key || ' ' || email || ' ' || label) FROM licenses
			WHERE id > n * 2654435761 % (SELECT max(id) FROM licenses) ORDER BY id LIMIT 1), '') FROM picks`, sampleSize)
	return func(trigram string) bool {
		count := 0
		for _, license := range sample {
			if strings.Contains(license, trigram) {
				count++
			}
		}
		return count >= commonFrom
	}, err
}

// stretches returns the parts of a text that remain without some of its trigrams.
func stretches(text string, without func(trigram string) bool) (parts []string) {
	runes, start := []rune(text), 0
	for i := 0; i <= len(runes)-gram+1; i++ {
		if i+gram > len(runes) || without(strings.ToLower(string(runes[i:i+gram]))) {
			if i > start {
				parts = append(parts, string(runes[start:i+gram-1]))
			}
			start = i + 1
		}
	}
	return parts
}

var phraseEscaper = strings.NewReplacer(`"`, `""`, "\x00", " ")

func allOf(phrases []string) string {
	quoted := make([]string, len(phrases))
	for i, phrase := range phrases {
		quoted[i] = `"` + phraseEscaper.Replace(phrase) + `"`
	}
	return strings.Join(quoted, " AND ")
}
