package matrix

import (
	"slices"

	"github.com/snapgrad/snapgrad/internal/kernel"
	"github.com/snapgrad/snapgrad/internal/parallel"
)

// compactIDs returns the distinct ids in ascending order, and rewrites every
// provisional column as its id's position among them.
func compactIDs(builders []*Builder, threads int) []uint64 {
	eachRow := func(f func(b *Builder, columns []uint32)) {
		parallel.Ranges(threads, len(builders), 1, func(_, k, _ int) {
			for _, r := range builders[k].runs {
				for _, row := range r.rows {
					f(builders[k], row.Columns())
				}
			}
		})
	}
	eachRow(func(b *Builder, columns []uint32) {
		for k, j := range columns {
			if j&internedBit == 0 {
				j = b.large.intern(uint64(j))
			}
			columns[k] = j &^ internedBit
		}
	})
	var ids []uint64
	for _, b := range builders {
		ids = append(ids, b.large.ids...)
	}
	slices.Sort(ids)
	ids = slices.Compact(ids)
	parallel.Ranges(threads, len(builders), 1, func(_, k, _ int) {
		own := builders[k].large.ids
		for at, id := range own {
			position, _ := slices.BinarySearch(ids, id)
			own[at] = uint64(position)
		}
	})
	eachRow(func(b *Builder, columns []uint32) {
		for k, j := range columns {
			columns[k] = uint32(b.large.ids[j])
		}
	})
	return ids
}

// count returns how many rows hold each provisional column below span, and
// perhaps a spare table. Fresh memory is a large part of a short job's time.
func (m *Matrix) count(span, threads int) (table, spare []uint32) {
	// Each thread has a table, so more threads must not mean more memory than rows.
	threads = int(max(1, min(int64(threads), m.Nonzeros/int64(span+1))))
	tables := make([][]uint32, threads)
	tables[0] = kernel.Make[uint32](span)
	parallel.Ranges(threads, len(m.Rows), rowGrain, func(thread, lo, hi int) {
		if tables[thread] == nil {
			tables[thread] = kernel.Make[uint32](span)
		}
		table := tables[thread]
		for _, row := range m.Rows[lo:hi] {
			for _, j := range row.Columns() {
				table[j]++
			}
		}
	})
	parallel.Ranges(threads, span, 1<<16, func(_, lo, hi int) {
		sum := tables[0][lo:hi]
		for _, table := range tables[1:] {
			if table != nil {
				for j, c := range table[lo:hi] {
					sum[j] += c
				}
			}
		}
	})
	if threads > 1 {
		spare = tables[1]
	}
	return tables[0], spare
}

// sortedBelow bounds the counts that rank sorts by counting. The few columns
// above it are sorted by comparison.
const sortedBelow = 1 << 10

// rank turns a table of counts into a table of columns, and fills the matrix's
// dictionary. ids gives the id of each entry of the table; nil means its index.
func (m *Matrix) rank(table, spare []uint32, ids []uint64, threads int) {
	const grain = 1 << 16
	type piece struct {
		next  [sortedBelow + 1]uint32 // by count: first how many, then the next column
		first int                     // the piece's first index into m.IDs
	}
	pieces := make([]piece, (len(table)+grain-1)/grain)
	parallel.Ranges(threads, len(table), grain, func(_, lo, hi int) {
		p := &pieces[lo/grain]
		for _, c := range table[lo:hi] {
			p.next[min(c, sortedBelow)]++
		}
	})
	distinct := 0
	for k := range pieces {
		pieces[k].first = distinct
		distinct += min(grain, len(table)-k*grain) - int(pieces[k].next[0])
	}
	column, hot := uint32(1), 0
	for c := sortedBelow; c > 0; c-- {
		m.Shared = int(column)
		for k := range pieces {
			column, pieces[k].next[c] = column+pieces[k].next[c], column
		}
		if c == sortedBelow {
			hot = int(column) - 1
		}
	}

	m.IDs, m.Counts = kernel.Make[uint64](distinct), reuse(spare, distinct+1)
	m.Counts[0] = 0
	type hotColumn struct{ count, entry uint32 }
	hottest := make([]hotColumn, hot)
	parallel.Ranges(threads, len(table), grain, func(_, lo, hi int) {
		p := &pieces[lo/grain]
		at := p.first
		for entry := lo; entry < hi; entry++ {
			c := table[entry]
			if c == 0 {
				continue
			}
			next := &p.next[min(c, sortedBelow)]
			j := *next
			*next++
			if c >= sortedBelow {
				hottest[j-1] = hotColumn{c, uint32(entry)}
			}
			table[entry], m.Counts[j], m.IDs[at] = j, c, uint64(entry)
			if ids != nil {
				m.IDs[at] = ids[entry]
			}
			at++
		}
	})
	slices.SortFunc(hottest, func(a, b hotColumn) int {
		if a.count != b.count {
			return int(b.count) - int(a.count)
		}
		return int(a.entry) - int(b.entry)
	})
	for k, h := range hottest {
		j := uint32(k + 1)
		table[h.entry], m.Counts[j] = j, h.count
	}
}

// reuse returns n entries of any content, in the memory of table unless it is far from their size.
func reuse(table []uint32, n int) []uint32 {
	if n <= len(table) && len(table) <= 2*n {
		return table[:n]
	}
	return kernel.Make[uint32](n)
}

// keepColumns uses up the table of columns to set m.Column.
func (m *Matrix) keepColumns(table []uint32) {
	if len(table) == len(m.IDs)+1 && table[0] == 0 { // the ids run from 1, as they often do
		m.Column = table[1:]
		return
	}
	m.Column = reuse(table, len(m.IDs))
	at := 0
	for _, j := range table {
		if at < len(m.Column) {
			m.Column[at] = j
			at += int(min(j, 1))
		}
	}
}
