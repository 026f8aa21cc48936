package pin

import (
	"runtime"
	"strconv"
	"sync/atomic"
	"time"

	"golang.org/x/sys/unix"
)

// cores are the CPUs that a pool has claimed. A nil *cores pins nothing.
// Failures are ignored throughout: pinning only affects speed.
type cores struct {
	allowed unix.CPUSet
	threads []core
	// crowded is set for good once a thread finds that it shares its core. From then
	// on the system, which can move threads to whichever core is idle, places them.
	crowded atomic.Bool
}

type core struct {
	cpu, claim int
	pinned     bool
	busy, lost time.Duration
}

// claimPrefix names the claims. They are abstract sockets, which need no file,
// and which the system frees when a process dies.
var claimPrefix = "@snapgrad-cpu-"

func claimCores(threads int) *cores {
	c := &cores{}
	// Under a container's quota other containers use the same CPUs, and their claims
	// are out of sight.
	if unix.SchedGetaffinity(0, &c.allowed) != nil || runtime.GOMAXPROCS(0) < c.allowed.Count() {
		return nil
	}
	for cpu, left := 0, c.allowed.Count(); left > 0 && len(c.threads) < threads; cpu++ {
		if !c.allowed.IsSet(cpu) {
			continue
		}
		left--
		fd, err := unix.Socket(unix.AF_UNIX, unix.SOCK_STREAM|unix.SOCK_CLOEXEC, 0)
		if err != nil {
			break
		}
		if unix.Bind(fd, &unix.SockaddrUnix{Name: claimPrefix + strconv.Itoa(cpu)}) != nil {
			_ = unix.Close(fd)
			continue
		}
		c.threads = append(c.threads, core{cpu: cpu, claim: fd})
	}
	if len(c.threads) < threads {
		c.release()
		return nil
	}
	return c
}

func (c *cores) release() {
	if c != nil {
		for _, t := range c.threads {
			_ = unix.Close(t.claim)
		}
	}
}

// enter pins the calling goroutine until leave.
func (c *cores) enter(thread int) {
	if c == nil || c.crowded.Load() {
		return
	}
	var one unix.CPUSet
	one.Set(c.threads[thread].cpu)
	runtime.LockOSThread()
	_ = unix.SchedSetaffinity(0, &one)
	c.threads[thread].pinned = true
}

func (c *cores) leave(thread int) {
	if c == nil || !c.threads[thread].pinned {
		return
	}
	_ = unix.SchedSetaffinity(0, &c.allowed)
	runtime.UnlockOSThread()
	c.threads[thread].pinned = false
}

// watch runs work, and notes how much of that time the thread was kept waiting.
func (c *cores) watch(thread int, work func(int)) {
	if c == nil || c.crowded.Load() {
		c.leave(thread)
		work(thread)
		return
	}
	start, used := time.Now(), threadTime()
	work(thread)
	t, wall := &c.threads[thread], time.Since(start)
	t.busy += wall
	t.lost += wall - (threadTime() - used)
	if t.lost > time.Millisecond+t.busy/4 {
		c.crowded.Store(true)
	}
}

func threadTime() time.Duration {
	var now unix.Timespec
	_ = unix.ClockGettime(unix.CLOCK_THREAD_CPUTIME_ID, &now)
	return time.Duration(now.Nano())
}
