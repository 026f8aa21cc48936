package job

import (
	"context"

	"github.com/snapgrad/snapgrad/internal/dataset"
	"github.com/snapgrad/snapgrad/internal/objective"
	"github.com/snapgrad/snapgrad/internal/parallel"
)

// Assignment is the work of one process: some rows, and the threads for them.
type Assignment struct {
	Set     *dataset.Set
	Rows    []int32 // indices into Set; nil for all
	Problem Problem
	Threads int
	Pin     bool
	Seed    uint64
	// Fold merges, in each row, the features that no other row has. It is exact
	// only without L1, and only for cached sharing over shuffled rows.
	Fold bool
	// Periods, for HSAG, has an entry for each row of Set: 0 if the row follows
	// SAGA, else the steps between its refreshes.
	Periods []int
	// Remote is nil unless other processes hold the rest of the rows.
	Remote *Remote
}

// Remote ties a process's rows to a job of many processes. The process keeps its
// own columns, those of Set.Matrix, and all of its vectors are in them.
type Remote struct {
	Columns []uint32 // the job's column for each of ours
	Counts  []uint32 // the job's count for each of ours
	// Rounds is how often Exchange is called in a pass over the rows.
	Rounds int
	// Exchange is given the local iterate while no thread is stepping. It pushes what
	// has changed, and may overwrite x with fresher weights. The last call of an
	// epoch comes after the last step.
	Exchange func(ctx context.Context, x []float64, last bool) error
}

// Local is what a team whose rows are all in the coordinator's process adds to Team.
type Local struct {
	// Columns is the team's number of columns, and Counts is of those that rows
	// share. Folded columns follow them.
	Columns int
	Counts  []uint32
	// Ranges runs a loop on the team's threads; see pin.Pool.
	Ranges parallel.Ranger
	// Fold and Unfold take weights from the matrix's columns to the team's, and back.
	Fold, Unfold func(w []float64) []float64
	// Narrow returns a team for only some columns, ascending from 0. It borrows the
	// threads, and needs no closing.
	Narrow func(columns []uint32) (Team, Local)
	// Rows is nil in the Local that stands in for a remote team.
	Rows Rows
}

// Rows is direct access to a team's rows, for a method that keeps numbers of its own for each.
type Rows interface {
	Targets() objective.Targets
	// Pass calls f on blocks of rows, from many threads. v has K entries for each row:
	// the margins of in, unless that is nil. Then out, unless nil, is set to the mean of
	// the rows, each times what f has left in v.
	Pass(ctx context.Context, in, out []float64, f func(lo, hi int, v []float64)) error
	// Entries calls f with all entries of each row in turn. The slices are lent.
	Entries(f func(row int, columns []uint32, values []float64))
}
