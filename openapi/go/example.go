// Mark, edit, read and trace a photo with the generated client: go run . URL PHOTO
package main

import (
	"archive/zip"
	"bufio"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"log"
	"net/http"
	"os"

	spreadmark "github.com/GIT_USER_ID/GIT_REPO_ID"
)

const key = "correct horse battery staple"

func main() {
	url, path := os.Args[1], os.Args[2]
	configuration := spreadmark.NewConfiguration()
	configuration.Servers = spreadmark.ServerConfigurations{{URL: url}}
	client := spreadmark.NewAPIClient(configuration)
	photos, jobs, theory := client.PhotosAPI, client.JobsAPI, client.TheoryAPI
	token := os.Getenv("SPREADMARK_API_TOKEN")
	ctx := context.WithValue(context.Background(), spreadmark.ContextAccessToken, token)

	marked := saved(photos.EmbedPhoto(ctx).Image(open(path)).Key(key).Text("© Zoë").Execute())
	defer os.Remove(marked)
	edited := saved(photos.AttackPhoto(ctx).Image(open(marked)).JpegQuality(75).Execute())
	defer os.Remove(edited)
	fmt.Println(must(photos.DecodePhoto(ctx).Image(open(edited)).Key(key).Execute()).GetText())

	result := func(job *spreadmark.Job) string {
		for job.FinishedAt.Get() == nil {
			job = must(jobs.GetJob(ctx, job.Id).Wait(30).Execute())
		}
		return saved(jobs.GetJobResult(ctx, job.Id).Execute())
	}
	job := must(jobs.SubmitPhotoDecode(ctx).Image(open(edited)).Key(key).Execute())
	fmt.Println(parsed[spreadmark.PhotoDecodeResult](result(job)).GetText())

	leak := saved(photos.EmbedPhoto(ctx).Image(open(path)).Key(key).Recipient("Agency B").Execute())
	defer os.Remove(leak)
	trace := photos.TracePhoto(ctx).Image(open(leak)).Key(key).Recipients("Agency A\nAgency B")
	fmt.Println(must(trace.Original([]*os.File{open(path)}).Execute()).Matches[0].Recipient)

	// A curve comes as a file, since it may be JSON, CSV or SVG.
	curve := theory.PredictCurve(ctx).Rate([]float32{0.5}).Ebn0Db([]float32{0})
	point := parsed[spreadmark.CurveResult](saved(curve.Execute())).Points[0]
	fmt.Printf("%.4f\n", point.MessageBer)
	order := point.Solutions[0].OrderParameters
	fmt.Printf("q %.3f, Q %.3f\n", order["q"], order["Q"])

	table := saved(curve.Format("csv").Execute())
	defer os.Remove(table)
	lines := bufio.NewScanner(open(table))
	lines.Scan()
	fmt.Println(lines.Text())

	experiment := spreadmark.SimulationRequest{Rates: []float32{0.5}, Ebn0Db: []float32{0}}
	experiment.SetTrials(2)
	experiment.SetSeed(4_000_000_000)
	job = must(jobs.SubmitSimulation(ctx).SimulationRequest(experiment).Execute())
	fmt.Println(parsed[spreadmark.SimulationResult](result(job)).Experiment.GetSeed())

	copies := jobs.SubmitPhotoCopies(ctx).Images([]*os.File{open(path)}).Key(key)
	delivery := result(must(copies.Recipients("Agency A\nAgency B").Execute()))
	defer os.Remove(delivery)
	archive, err := zip.OpenReader(delivery)
	check(err)
	defer archive.Close()
	fmt.Println(len(archive.File), "files")
}

// must returns a call's value, or ends the program with the service's explanation.
func must[T any](value T, _ *http.Response, err error) T {
	var refusal *spreadmark.GenericOpenAPIError
	if errors.As(err, &refusal) {
		if problem, ok := refusal.Model().(spreadmark.Problem); ok {
			log.Fatalf("%s: %s", problem.Code, problem.Detail)
		}
	}
	check(err)
	return value
}

// saved returns the path of a reply, which the client writes to a temporary file.
func saved(file *os.File, response *http.Response, err error) string {
	check(must(file, response, err).Close())
	return file.Name()
}

// parsed reads a reply's file as JSON, and removes it.
func parsed[T any](path string) *T {
	defer os.Remove(path)
	data, err := os.ReadFile(path)
	check(err)
	value := new(T)
	check(json.Unmarshal(data, value))
	return value
}

// open is called for each upload, since the client closes a file once it has sent it.
func open(path string) *os.File {
	file, err := os.Open(path)
	check(err)
	return file
}

func check(err error) {
	if err != nil {
		log.Fatal(err)
	}
}
