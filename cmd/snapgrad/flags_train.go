package main

import (
	"context"
	"fmt"
	"io"
	"path/filepath"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"github.com/snapgrad/snapgrad"
	"github.com/snapgrad/snapgrad/cmd/snapgrad/internal/show"
)

// trainFlags are the flags and the steps of every command that writes a model:
// register, then start, then train with fit.options, then finish.
type trainFlags struct {
	data dataFlags
	fit  fitFlags

	output  string
	save    snapgrad.SaveOptions
	test    string
	holdout float64

	held   *snapgrad.Dataset // the rows of --holdout
	stdout io.Writer         // where the result goes
}

const stdoutPath = "/dev/stdout"

func (f *trainFlags) register(cmd *cobra.Command) {
	flags := cmd.Flags()
	flags.StringVarP(&f.output, "output", "o", "", "write the `MODEL` here (default: the data's base name plus .model, in this folder)")
	flags.StringVar(&f.save.Format, "format", "", "the model's `FORMAT`: native, liblinear or json (default native, or json for MODEL.json)")
	flags.StringVar(&f.test, "test", "", "measure the model on this `FILE`")
	flags.Float64Var(&f.holdout, "holdout", 0, "measure the model on this `FRACTION` of the rows, and train on the rest")
	f.fit.registerProblem(cmd)
	f.fit.registerSolver(cmd)
	f.data.register(cmd)
}

// start finds, before any data is read, all that it can of what would fail later.
func (f *trainFlags) start(cmd *cobra.Command, paths []string) error {
	if err := f.data.start(cmd); err != nil {
		return err
	}
	if err := f.fit.resolve(cmd, &f.data); err != nil {
		return err
	}
	f.nameOutput(cmd, paths[0])
	switch holdout := cmd.Flags().Changed("holdout"); {
	case holdout && !(f.holdout > 0 && f.holdout < 1):
		return usagef("--holdout must lie between 0 and 1, not %v", f.holdout)
	case holdout && f.test != "":
		return usagef("give --test or --holdout, not both")
	case f.test == "-" && slices.Contains(paths, "-"):
		return usagef("standard input cannot be both the data and --test")
	case f.output == stdoutPath && f.data.json:
		return usagef("standard output cannot take both the model and --json")
	}
	if err := checkOutput(f.output, slices.Concat(paths, []string{f.test, f.data.load.WeightsFile})...); err != nil {
		return err
	}
	if err := snapgrad.CheckSave(f.output, f.save, nil, f.fit.options); err != nil {
		return err
	}
	if f.test != "" {
		if err := checkData([]string{f.test}); err != nil {
			return err
		}
	}
	return checkData(paths)
}

func (f *trainFlags) nameOutput(cmd *cobra.Command, data string) {
	f.stdout, f.save.Logger = cmd.OutOrStdout(), f.data.load.Logger
	switch {
	case f.output == "-" || f.output == stdoutPath:
		f.output, f.stdout = stdoutPath, cmd.ErrOrStderr()
	case f.output == "" && data == "-":
		f.output = "stdin.model"
	case f.output == "":
		f.output = filepath.Base(data) + ".model"
	case f.save.Format == "" && strings.EqualFold(filepath.Ext(f.output), ".json"):
		f.save.Format = "json"
	}
}

// load returns the rows to train on, for a command that trains in this process.
func (f *trainFlags) load(ctx context.Context, paths []string) (*snapgrad.Dataset, error) {
	data, err := f.data.read(ctx, paths)
	if err == nil {
		err = snapgrad.CheckSave(f.output, f.save, data, f.fit.options)
	}
	if err == nil && f.holdout > 0 {
		data, f.held, err = data.Split(f.holdout, f.fit.options.Seed)
	}
	return data, err
}

// finish writes the model, measures it and prints the result. tuned may be nil.
// The error wraps errShort unless training converged.
func (f *trainFlags) finish(ctx context.Context, result *snapgrad.Result, tuned *snapgrad.TuneResult) error {
	if err := result.Model.Save(f.output, f.save); err != nil {
		return err
	}
	report := show.NewTraining(result, tuned, f.output)
	var testErr error
	report.Test, testErr = f.measure(ctx, result.Model)
	switch err := printResult(f.stdout, report, f.data.json); {
	case err != nil:
		return err
	case testErr != nil:
		return fmt.Errorf("the model is written, but cannot be measured: %w", testErr)
	case !result.Converged:
		return fmt.Errorf("%w (%s); the best model so far is written, with a gap of %.3g", errShort, result.Reason, result.Gap)
	}
	return nil
}

// measure returns nil without --test and --holdout, and after an interrupt.
func (f *trainFlags) measure(ctx context.Context, m *snapgrad.Model) (*show.Metrics, error) {
	var metrics snapgrad.Metrics
	var err error
	switch {
	case f.held != nil:
		metrics, err = m.Evaluate(f.held)
	case f.test != "" && ctx.Err() == nil:
		metrics, err = m.PredictFiles(ctx, []string{f.test}, snapgrad.PredictOptions{Load: f.data.load})
		f.data.console.EndBar()
	default:
		return nil, nil
	}
	if err != nil {
		return nil, err
	}
	if metrics.Rows == 0 {
		return nil, fmt.Errorf("%s has no labels", f.test)
	}
	warnOfUnknown(f.data.console, m, metrics)
	return (*show.Metrics)(&metrics), nil
}
