package store

import (
	"strings"
	"time"

	"authforge/internal/clock"
)

// Metric names something that is counted per app and hour.
type Metric string

// The metrics. Refusals are counted by code, under Refusal.
const (
	Validations Metric = "validations"
	Heartbeats  Metric = "heartbeats"
	Credits     Metric = "credits"
	devices     Metric = "devices"

	refusalPrefix = "refused:"
)

// Refusal is the metric of refusals with a code.
func Refusal(code string) Metric { return Metric(refusalPrefix + code) }

// Usage is what happened in the period from Start on.
type Usage struct {
	Start         clock.Time       `json:"start"`
	Validations   int64            `json:"validations"`
	Heartbeats    int64            `json:"heartbeats"`
	Credits       int64            `json:"credits"`
	ActiveDevices int64            `json:"activeDevices" doc:"A device counts once a UTC day, in the hour it was first seen."`
	Refusals      map[string]int64 `json:"refusals" doc:"Counts by error code."`
}

func (u *Usage) add(metric Metric, count int64) {
	switch metric {
	case Validations:
		u.Validations += count
	case Heartbeats:
		u.Heartbeats += count
	case Credits:
		u.Credits += count
	case devices:
		u.ActiveDevices += count
	default:
		u.Refusals[strings.TrimPrefix(string(metric), refusalPrefix)] += count
	}
}

// UsageFilter selects the usage of an account, or of one of its apps, from the
// period that holds From to the one that holds To.
type UsageFilter struct {
	AccountID, AppID int64
	From, To         clock.Time
	Period           time.Duration
}

// Usage returns every period, empty ones too, and their sum.
func (q Queries) Usage(uf UsageFilter) (periods []Usage, total Usage, err error) {
	from := uf.From.Truncate(uf.Period)
	for start := from; start <= uf.To; start = start.Add(uf.Period) {
		periods = append(periods, Usage{Start: start, Refusals: map[string]int64{}})
	}
	rows, err := all[struct {
		Period int
		Metric Metric
		Count  int64
	}](q, `SELECT (hour - ?3) / ?5 AS period, metric, sum(count) AS count FROM usage
		WHERE app_id IN (SELECT id FROM apps WHERE account_id = ?1 AND ?2 IN (0, id)) AND hour >= ?3 AND hour < ?4 GROUP BY 1, 2`,
		uf.AccountID, uf.AppID, from, uf.To.Truncate(uf.Period).Add(uf.Period), uf.Period.Milliseconds())
	total = Usage{Start: from, Refusals: map[string]int64{}}
	for _, row := range rows {
		periods[row.Period].add(row.Metric, row.Count)
		total.add(row.Metric, row.Count)
	}
	return periods, total, err
}

// CreditsSince returns the flushed credits that an app has used from an hour on.
func (q Queries) CreditsSince(appID int64, hour clock.Time) (int64, error) {
	return one[int64](q, `SELECT coalesce(sum(count), 0) FROM usage WHERE app_id = ? AND hour >= ? AND metric = 'credits'`, appID, hour)
}
