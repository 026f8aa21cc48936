package experiment

// mostTrials bounds a step search, and so keeps it within 2^12 of the default.
const mostTrials = 13

// search climbs from a method's default step: it doubles the step for as long as
// that is better, and if the first doubling is not, halves it likewise.
type search struct {
	best   Trial
	factor float64 // of the next step over the best; 0 when the search is over
	// seconds is the time for each trial until some step has arrived.
	seconds float64
}

// begin takes the run at the default step.
func (e *Entry) begin(first Trial, seconds float64) {
	e.Search, e.Runs = []Trial{first}, []Trial{first}
	e.search = search{best: first, seconds: seconds}
	if first.Step > 0 {
		e.search.factor = 2
	}
}

// next is the step to try, and what it has to beat.
func (s *search) next() (float64, limits) {
	lim := limits{seconds: s.seconds, steady: true}
	if s.best.End == Arrived {
		lim = limits{passes: s.best.Passes, steady: true}
	}
	return s.best.Step * s.factor, lim
}

// learn takes the trial of the step that next gave.
func (e *Entry) learn(t Trial, target float64) {
	s := &e.search
	e.Search = append(e.Search, t)
	switch {
	case t.better(s.best, target):
		s.best, e.Runs = t, []Trial{t}
	case len(e.Search) == 2:
		s.factor = 0.5
	default:
		s.factor = 0
	}
	if len(e.Search) == mostTrials {
		s.factor = 0
	}
}
