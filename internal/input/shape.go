package input

import (
	"context"
	"errors"

	"github.com/snapgrad/snapgrad/internal/dataset"
	"github.com/snapgrad/snapgrad/internal/recipe"
)

// Load reads files as one data set. The path "-" is standard input.
func Load(ctx context.Context, paths []string, o Options) (*dataset.Set, error) {
	return nil, errors.ErrUnsupported
}

// A Consumer works on one batch at a time, and holds the result until it is emitted.
type Consumer interface {
	// Process runs on a parsing goroutine, beside those of other consumers. It must
	// keep nothing of the batch. An error made by Batch.Errorf gets file and line.
	Process(*Batch) error
	// Emit follows each Process. Its calls come one at a time, in file order.
	Emit() error
}

// Stream reads files in constant memory. Rows need no labels. It makes a few
// consumers for each thread, on the caller's goroutine, and reuses them.
func Stream(ctx context.Context, paths []string, o Options, newConsumer func() Consumer) error {
	return errors.ErrUnsupported
}

// Plan cuts files into parts. It is plain data, to be sent as JSON or msgpack, and
// holds every option that decides what the rows are.
type Plan struct {
	Files  []File
	Parts  []Part
	Recipe *recipe.Recipe
}

// File is a file of a plan. A process that has it elsewhere may change Path.
type File struct {
	Path string
	Size int64
}

// Part is the rows that start in a range of a file's bytes.
type Part struct {
	File       int
	Start, End int64
}

// Summary identifies the content of a part.
type Summary struct {
	Rows        int64
	Fingerprint uint64 // those of all parts add up to the whole set's
}

// NewPlan cuts files into about n parts of like size: more if there are more files,
// and fewer if they can't be cut.
func NewPlan(ctx context.Context, paths []string, n int, o Options) (*Plan, error) {
	return nil, errors.ErrUnsupported
}

// LoadParts reads some parts, in the order given, and sums up each. They may hold one
// class or no row. Of o it takes only Threads, MaxMemory, Progress and Logger.
func LoadParts(ctx context.Context, plan *Plan, parts []int, o Options) (*dataset.Set, []Summary, error) {
	return nil, nil, errors.ErrUnsupported
}

// Survey returns the summaries that LoadParts would, in constant memory.
func Survey(ctx context.Context, plan *Plan, parts []int, o Options) ([]Summary, error) {
	return nil, errors.ErrUnsupported
}

// Slices is a data set in the compressed sparse row form.
type Slices struct {
	Offsets []int
	IDs     []uint64
	Values  []float64
	Y       []float64
	Labels  []string
	Weights []float64
}

// Build makes a set of slices, which it checks like a file and does not keep.
func Build(s Slices, o Options) (*dataset.Set, error) { return nil, errors.ErrUnsupported }
