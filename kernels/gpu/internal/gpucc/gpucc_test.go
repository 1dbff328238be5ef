package gpucc

import (
	"strings"
	"testing"
)

const planted = `
__kernel void lean(__global uint *p) {
	__local uint words[256];
	words[get_local_id(0)] = rotate(p[get_group_id(0)], 3u);
	barrier(CLK_LOCAL_MEM_FENCE);
	p[get_local_id(0)] = words[p[0]];
}

__kernel void indexed(__global uint *p) {
	uint i = get_local_id(0), a[2048];
	for (int j = 0; j < 2048; j++) a[j] = p[i + j];
	a[p[i]] = 0;
	p[i] = a[p[i + 1]];
}

__kernel __attribute__((reqd_work_group_size(256, 1, 1))) void crowded(volatile __global uint *p) {
	uint i = get_local_id(0), a[300];
	_Pragma("unroll") for (int j = 0; j < 300; j++) a[j] = p[i];
	_Pragma("unroll") for (int j = 0; j < 300; j++) p[i] = a[j];
}`

// Every clean report rests on scratch being seen where there is some.
func TestFindsPlantedScratch(t *testing.T) {
	for _, chip := range []Chip{RDNA2, Arc} {
		t.Run(chip.Name, func(t *testing.T) {
			kernels, err := chip.Compile(t, planted)
			if err != nil || len(kernels) != 3 {
				t.Fatalf("%d kernels, %v", len(kernels), err)
			}
			if got := kernels["lean"].Shared; got != 1024 {
				t.Errorf("%d bytes of shared memory, want 1024", got)
			}
			for name, kernel := range kernels {
				if (kernel.Scratch == 0) != (name == "lean") || kernel.Assembly == "" {
					t.Errorf("%s has %d bytes of scratch and %d of assembly", name, kernel.Scratch, len(kernel.Assembly))
				}
			}
			if _, err := chip.Compile(t, "__kernel void k() { undeclared_name; }"); err == nil || !strings.Contains(err.Error(), "undeclared_name") {
				t.Errorf("a broken program gave %v", err)
			}
		})
	}
}

func TestRefusesAnUnresolvedBuiltIn(t *testing.T) {
	if _, err := RDNA2.Compile(t, "__kernel void k(__global float *p) { *p = cbrt(*p); }"); err == nil || !strings.Contains(err.Error(), "cbrt") {
		t.Errorf("got %v", err)
	}
}
