package settings

import (
	"strings"

	"github.com/dynlp/dynlp/internal/base/spelling"
)

// Suggest returns the known name that a mistyped one most likely meant, or "".
func Suggest(name string, known []string) string {
	name = strings.NewReplacer("_", "-", ".", "-", " ", "-").Replace(strings.ToLower(strings.TrimLeft(name, "-")))
	if near, edits := spelling.Nearest(name, known); near != "" && edits <= max(1, len(name)/3) {
		return near
	}
	for _, k := range known {
		if strings.HasPrefix(k, name+"-") || strings.HasSuffix(k, "-"+name) {
			return k
		}
	}
	return ""
}
