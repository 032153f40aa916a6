//go:build unix

// Command encode gives scripts the encoder's results. It reads texts as JSON
// strings, and writes their vectors as little-endian float32, then a line of
// JSON on standard error with the time taken. With -tokenizer it writes each
// text's token ids as a line of JSON instead.
package main

import (
	"bufio"
	"context"
	"encoding/binary"
	"encoding/json"
	"errors"
	"flag"
	"fmt"
	"io"
	"os"
	"syscall"
	"time"

	"github.com/dynlp/dynlp/internal/encoder"
	"github.com/dynlp/dynlp/internal/encoder/tokenizer"
)

func main() {
	if err := run(); err != nil {
		fmt.Fprintln(os.Stderr, "error:", err)
		os.Exit(1)
	}
}

func run() error {
	options := encoder.Options{MaxWait: time.Minute}
	flag.StringVar(&options.Source, "encoder", "", "a name on the hub, a folder or a URL")
	flag.StringVar(&options.Weights, "weights", "", "the ONNX file within the model")
	flag.StringVar(&options.Runtime, "onnxruntime", "", "the runtime's shared library")
	flag.BoolVar(&options.CUDA, "cuda", false, "use the GPU")
	tokenizerFile := flag.String("tokenizer", "", "write the ids that this tokenizer.json gives")
	maxLength := flag.Int("max-length", 512, "the most ids for a text")
	flag.Parse()

	var texts []string
	for input := json.NewDecoder(os.Stdin); ; {
		var text string
		if err := input.Decode(&text); errors.Is(err, io.EOF) {
			break
		} else if err != nil {
			return err
		}
		texts = append(texts, text)
	}
	out := bufio.NewWriter(os.Stdout)
	if *tokenizerFile != "" {
		return errors.Join(writeIDs(out, *tokenizerFile, *maxLength, texts), out.Flush())
	}
	return errors.Join(writeVectors(out, options, texts), out.Flush())
}

func writeIDs(out io.Writer, path string, maxLength int, texts []string) error {
	data, err := os.ReadFile(path)
	if err != nil {
		return err
	}
	t, err := tokenizer.Parse(data)
	if err != nil {
		return err
	}
	lines := json.NewEncoder(out)
	for _, text := range texts {
		if err := lines.Encode(t.Encode(text, maxLength)); err != nil {
			return err
		}
	}
	return nil
}

func writeVectors(out io.Writer, options encoder.Options, texts []string) error {
	ctx := context.Background()
	e, err := encoder.Open(ctx, options)
	if err != nil {
		return err
	}
	defer e.Close()
	start, startCPU := time.Now(), cpuTime()
	vectors, err := e.Encode(ctx, texts)
	if err != nil {
		return err
	}
	report := map[string]any{
		"encoder": e.String(), "id": e.ID(),
		"seconds": time.Since(start).Seconds(), "cpu_seconds": (cpuTime() - startCPU).Seconds(),
	}
	for _, vector := range vectors {
		if err := binary.Write(out, binary.LittleEndian, vector); err != nil {
			return err
		}
	}
	return json.NewEncoder(os.Stderr).Encode(report)
}

func cpuTime() time.Duration {
	var usage syscall.Rusage
	_ = syscall.Getrusage(syscall.RUSAGE_SELF, &usage) // fails only on bad arguments
	return time.Duration(usage.Utime.Nano() + usage.Stime.Nano())
}
