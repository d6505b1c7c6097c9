package e57

import "github.com/certipose/certipose/datasets/internal/record"

// stage runs a function on batches of rows, in order, on a goroutine of its own.
type stage struct {
	full chan []float64
	// spare has the batches that are done with. Once one has failed, all come with its error.
	spare chan spareBatch
}

type spareBatch struct {
	rows []float64
	err  error
}

// stageBatches in flight let either side run on while the other is held up by a read or a page fault.
const stageBatches = 8

func startStage(fn record.RowsFunc) *stage {
	s := &stage{full: make(chan []float64, stageBatches), spare: make(chan spareBatch, stageBatches)}
	for range stageBatches {
		s.spare <- spareBatch{}
	}
	go func() {
		defer close(s.spare)
		var err error
		for rows := range s.full {
			if err == nil {
				err = fn(rows)
			}
			s.spare <- spareBatch{rows[:0], err}
		}
	}()
	return s
}

// buffer returns an empty batch, which must be sent.
func (s *stage) buffer() ([]float64, error) {
	batch := <-s.spare
	return batch.rows, batch.err
}

func (s *stage) send(rows []float64) { s.full <- rows }

// wait ends the stage, and returns the function's first error.
func (s *stage) wait() (err error) {
	close(s.full)
	for batch := range s.spare {
		err = batch.err
	}
	return err
}
