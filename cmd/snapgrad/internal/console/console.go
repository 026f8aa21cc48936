// Package console owns what the command tells a person while it works: the bar of
// a load, the line of an epoch, and the libraries' log as plain sentences.
package console

import (
	"context"
	"fmt"
	"io"
	"log/slog"
	"os"
	"slices"
	"strings"
	"sync"
	"time"

	"github.com/schollz/progressbar/v3"
	"golang.org/x/term"

	"github.com/snapgrad/snapgrad"
)

// Console writes to standard error. It is safe for concurrent use.
type Console struct {
	quiet, terminal bool

	mu  sync.Mutex
	out io.Writer
	bar *progressbar.ProgressBar // nil unless one is on the screen
}

// New returns a console on out. A quiet one shows only warnings.
func New(out io.Writer, quiet bool) *Console {
	return &Console{out: out, quiet: quiet, terminal: IsTerminal(out)}
}

// IsTerminal reports whether a person is watching what is written to w.
func IsTerminal(w io.Writer) bool {
	f, ok := w.(*os.File)
	return ok && term.IsTerminal(int(f.Fd())) && os.Getenv("TERM") != "dumb"
}

// Printf writes a line of progress.
func (c *Console) Printf(format string, args ...any) {
	if !c.quiet {
		c.line(fmt.Sprintf(format, args...))
	}
}

// Warnf writes a warning, also when quiet.
func (c *Console) Warnf(format string, args ...any) {
	c.line("warning: " + fmt.Sprintf(format, args...))
}

func (c *Console) line(text string) {
	c.EndBar()
	c.mu.Lock()
	defer c.mu.Unlock()
	fmt.Fprintln(c.out, text)
}

// Bar returns the callback that draws a bar of bytes, or nil where none is shown.
// The bar stays until the next line or EndBar.
func (c *Console) Bar(title string) func(done, total int64) {
	if c.quiet || !c.terminal {
		return nil
	}
	return func(done, total int64) {
		c.mu.Lock()
		defer c.mu.Unlock()
		if total == 0 {
			total = -1 // a spinner
		}
		if c.bar == nil {
			c.bar = progressbar.NewOptions64(total, progressbar.OptionSetWriter(c.out), progressbar.OptionSetDescription(title),
				progressbar.OptionShowBytes(true), progressbar.OptionSetWidth(24), progressbar.OptionClearOnFinish(),
				progressbar.OptionThrottle(80*time.Millisecond), progressbar.OptionSetSpinnerChangeInterval(0))
		}
		_ = c.bar.Set64(done) // a file that grows may overrun its total
	}
}

// EndBar takes the bar off the screen.
func (c *Console) EndBar() {
	c.mu.Lock()
	defer c.mu.Unlock()
	if c.bar != nil {
		_ = c.bar.Clear()
		c.bar = nil
	}
}

// Epoch writes the line of an epoch. A ~ marks what is estimated, not proven.
func (c *Console) Epoch(p snapgrad.Progress) {
	mark, note := " ", ""
	if !p.Certified {
		mark = "~"
	}
	if p.RolledBack {
		note = "  rolled back"
	}
	c.Printf("epoch %3d  %-6s  objective %s%-14.12g  gap %s%.2e  %7.3fs%s",
		p.Epoch, p.Method, mark, p.Objective, mark, p.Gap, p.Elapsed.Seconds(), note)
}

// Logger returns a logger that writes to the console.
func (c *Console) Logger() *slog.Logger { return slog.New(handler{console: c}) }

// handler writes a record as "message (key=value key=value)".
type handler struct {
	console *Console
	attrs   []slog.Attr
}

func (h handler) Enabled(_ context.Context, level slog.Level) bool {
	return level >= slog.LevelWarn || level >= slog.LevelInfo && !h.console.quiet
}

func (h handler) Handle(_ context.Context, r slog.Record) error {
	var details []string
	add := func(a slog.Attr) bool {
		if a.Value.Kind() == slog.KindFloat64 {
			details = append(details, fmt.Sprintf("%s=%.4g", a.Key, a.Value.Float64()))
		} else {
			details = append(details, a.Key+"="+a.Value.Resolve().String())
		}
		return true
	}
	slices.Values(h.attrs)(add)
	r.Attrs(add)
	text := r.Message
	if details != nil {
		text += " (" + strings.Join(details, " ") + ")"
	}
	if r.Level >= slog.LevelWarn {
		h.console.Warnf("%s", text)
	} else {
		h.console.Printf("%s", text)
	}
	return nil
}

func (h handler) WithAttrs(attrs []slog.Attr) slog.Handler {
	return handler{h.console, slices.Concat(h.attrs, attrs)}
}

func (h handler) WithGroup(string) slog.Handler { return h }
