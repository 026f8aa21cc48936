package snapgrad_test

import (
	"context"
	"fmt"
	"log"
	"os"
	"path/filepath"

	"github.com/snapgrad/snapgrad"
)

// Train on a file, and measure the model on rows that it has not seen.
func Example() {
	ctx := context.Background()
	data, err := snapgrad.Load(ctx, []string{"examples/synthetic.svm"}, snapgrad.LoadOptions{})
	if err != nil {
		log.Fatal(err)
	}
	train, holdout, err := data.Split(0.2, 0)
	if err != nil {
		log.Fatal(err)
	}
	result, err := snapgrad.Train(ctx, train, snapgrad.Options{C: 10, Intercept: true})
	if err != nil {
		log.Fatal(err)
	}
	metrics, err := result.Model.Evaluate(holdout)
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("converged: %v, AUC %.2f\n", result.Converged, metrics.Values["auc"])
	// Output: converged: true, AUC 0.91
}

// Train on rows in memory, store the model, and predict with it.
func ExampleNewDataset() {
	const free, money, meeting = 1, 2, 3
	data, err := snapgrad.NewDataset(snapgrad.Data{
		Offsets: []int{0, 2, 3, 4, 6},
		IDs:     []uint64{free, money, money, meeting, free, meeting},
		Labels:  []string{"spam", "spam", "ham", "ham"},
	})
	if err != nil {
		log.Fatal(err)
	}
	result, err := snapgrad.Train(context.Background(), data, snapgrad.Options{})
	if err != nil {
		log.Fatal(err)
	}

	dir, err := os.MkdirTemp("", "example")
	if err != nil {
		log.Fatal(err)
	}
	path := filepath.Join(dir, "spam.model")
	if err := result.Model.Save(path, snapgrad.SaveOptions{}); err != nil {
		log.Fatal(err)
	}
	model, err := snapgrad.LoadModel(path)
	if err != nil {
		log.Fatal(err)
	}
	_ = os.RemoveAll(dir)

	var p snapgrad.Prediction
	model.Predict(&p, []uint64{money}, []float64{1})
	fmt.Printf("%s %.2f\n", p.Label, p.Probabilities[p.Class])
	// Output: spam 0.66
}

// Watch the epochs, and stop once the model is good enough.
func ExampleTrain_progress() {
	ctx, stop := context.WithCancel(context.Background())
	data, err := snapgrad.Load(ctx, []string{"examples/synthetic.svm"}, snapgrad.LoadOptions{})
	if err != nil {
		log.Fatal(err)
	}
	result, err := snapgrad.Train(ctx, data, snapgrad.Options{Method: "svrg", Progress: func(p snapgrad.Progress) {
		if p.Certified && p.Gap < 1e-3 {
			stop()
		}
	}})
	if stop(); err != nil {
		log.Fatal(err)
	}
	fmt.Println(result.Reason, result.Gap < 1e-3)
	// Output: interrupted true
}

// Choose C by cross-validation.
func ExampleTune() {
	ctx := context.Background()
	data, err := snapgrad.Load(ctx, []string{"examples/synthetic.svm"}, snapgrad.LoadOptions{})
	if err != nil {
		log.Fatal(err)
	}
	tuned, err := snapgrad.Tune(ctx, data, snapgrad.Options{}, snapgrad.TuneOptions{Values: []float64{0.1, 10, 1000}})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println("C =", tuned.Path[tuned.Best].Value)
	// Output: C = 10
}
