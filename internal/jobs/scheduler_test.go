package jobs

import (
	"context"
	"log/slog"
	"testing"
	"testing/synctest"
	"time"

	"authforge/internal/clock"
)

// The bubble's time is what cron and the clock both read.
func TestCronRunsEachJobOnItsSchedule(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		ctx, stop := context.WithTimeout(t.Context(), 2*time.Hour+time.Second)
		defer stop()
		s, runs := NewScheduler(ctx, clock.System, slog.New(slog.DiscardHandler)), [3]int{}
		for i, schedule := range []string{"* * * * *", "30 * * * *", ""} {
			if err := s.Add(schedule, "", schedule, func(context.Context) (string, error) { runs[i]++; panic("and the next run still comes") }); err != nil {
				t.Fatal(err)
			}
		}
		s.KeepSchedule()
		if s.Wait(); runs != [3]int{120, 2, 0} {
			t.Errorf("runs: %v", runs)
		}
	})
}
