package simt

import (
	"fmt"
	"regexp"
	"strconv"
	"strings"
)

// An entry is a kernel as preprocessed source declares it.
type entry struct {
	name       string
	threads    int
	parameters []string
}

var (
	kernelPattern    = regexp.MustCompile(`(?:max_total_threads_per_threadgroup|reqd_work_group_size)\((\d+)[^{;]*?void\s+(\w+)\s*\(([^{]*)\)\s*\{`)
	parameterPattern = regexp.MustCompile(`^\s*(.*?)\s*([*&]?)\s*(?:_*restrict\s+)?\b\w+\s*(?:\[\[(\w+)(?:\((\d+)\))?\]\])?\s*$`)
)

func findEntries(preprocessed string) map[string]entry {
	entries := map[string]entry{}
	for _, match := range kernelPattern.FindAllStringSubmatch(preprocessed, -1) {
		threads, _ := strconv.Atoi(match[1]) // digits
		entries[match[2]] = entry{match[2], threads, strings.Split(match[3], ",")}
	}
	return entries
}

func (e entry) symbol() string { return "simt_run_" + e.name }

// caller returns a function that calls the kernel as a driver would: OpenCL's
// gives arguments in order, and Metal's as each one's attribute says.
func (e entry) caller() (string, error) {
	arguments, bound := make([]string, len(e.parameters)), map[string]bool{}
	for i, parameter := range e.parameters {
		match := parameterPattern.FindStringSubmatch(parameter)
		if match == nil {
			return "", fmt.Errorf("%s has the parameter %q", e.name, parameter)
		}
		kind, indirection, attribute, index := match[1], match[2], match[3], match[4]
		if attribute == "" {
			attribute, index = "buffer", strconv.Itoa(i)
		}
		switch {
		case attribute == "threadgroup_position_in_grid":
			arguments[i] = "metal::uint3{simt_group_id(0), simt_group_id(1), 0}"
		case attribute == "thread_position_in_threadgroup":
			arguments[i] = "metal::uint3{simt_thread_id(), 0, 0}"
		case attribute != "buffer":
			return "", fmt.Errorf("%s has the unknown attribute %s", e.name, attribute)
		case bound[index]:
			return "", fmt.Errorf("%s has two buffers at index %s", e.name, index)
		case indirection == "*":
			arguments[i] = fmt.Sprintf("(%s *)simt_argument(%s, 1)", kind, index)
		default:
			arguments[i] = fmt.Sprintf("*(%s *)simt_argument(%s, sizeof(%[1]s))", kind, index)
		}
		bound[index] = true
	}
	return fmt.Sprintf("void %[1]s(void) __asm__(%[1]q);\nvoid %[1]s(void) { %s(%s); }\n", e.symbol(), e.name, strings.Join(arguments, ", ")), nil
}
