package snapgrad

import (
	"context"

	"github.com/snapgrad/snapgrad/internal/job"
)

func (o OperateOptions) active() bool { return o.Checkpoint != "" }

func (o OperateOptions) attach(context.Context, *job.Spec, *source) (detach func(*job.State) error, err error) {
	return func(*job.State) error { return nil }, nil
}
