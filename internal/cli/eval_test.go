package cli

import (
	"encoding/json"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/dynlp/dynlp/internal/cli/eval"
)

func TestEval(t *testing.T) {
	rows := "id,text,stars\n"
	for i := range 60 {
		rows += fmt.Sprintf("%d,%s thing%d,%d\n", i, []string{"broken and late", "lovely quick service"}[i%2], i%7, 1+4*(i%2))
	}
	file, chart := tempFile(t, "reviews.csv", rows), filepath.Join(t.TempDir(), "curve.svg")

	out := runDynlp(t, "eval", file, "--rating-field", "stars", "--labelled", "0.2", "--json", "--chart", chart).expect(t, 0, "").stdout
	var report eval.Report
	if err := json.Unmarshal([]byte(out), &report); err != nil || report.Shown != 12 || report.Model.MacroF1.Mean != 100 {
		t.Errorf("%v in %s", err, out)
	}
	if svg, err := os.ReadFile(chart); err != nil || !strings.HasPrefix(string(svg), "<svg") {
		t.Errorf("chart: %v", err)
	}
	if out := runDynlp(t, "eval", file, "--rating-field", "stars", "--no-curve").expect(t, 0, "raise --labelled").stdout; !strings.Contains(out, "macro-F1") {
		t.Errorf("got %s", out)
	}
	if out := runDynlp(t, "eval", file, "--rating-field", "stars", "--each", "4").expect(t, 0, "").stdout; !strings.Contains(out, "Shown 8 labels") || !strings.Contains(out, "3 each") {
		t.Errorf("got %s", out)
	}
	runDynlp(t, "eval", file, "--each", "0").expect(t, 2, "at least 1")
	runDynlp(t, "eval", file, "--each", "2", "--labelled", "0.5").expect(t, 2, "one of them")
	runDynlp(t, "eval", file).expect(t, 1, "--label-field")
	runDynlp(t, "eval", file, "--labelled", "5").expect(t, 2, "between 0 and 1")
	runDynlp(t, "eval", file, "--chart", "curve.png").expect(t, 2, ".svg")
}
