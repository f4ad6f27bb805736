package store

// Queue is a table that a worker drains.
type Queue int

// The queues.
const (
	DeliveryQueue Queue = iota
	PaymentQueue
	MailQueue
	queueCount
)

// States of a row in an outbox.
const (
	Pending   = "pending"
	Delivered = "delivered"
	Failed    = "failed"
)

type signals [queueCount]chan struct{}

func newSignals() (s signals) {
	for i := range s {
		s[i] = make(chan struct{}, 1)
	}
	return s
}

// Filled signals that this process has committed work to a queue. Workers
// also poll, for retries and for what commands add.
func (s *Store) Filled(q Queue) <-chan struct{} { return s.writer.signals[q] }

func (tx *Tx) signal(q Queue) {
	tx.OnCommit(func() {
		select {
		case tx.signals[q] <- struct{}{}:
		default:
		}
	})
}
