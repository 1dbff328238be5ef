// What a program may ask of the process that runs it. A line is that of the
// caller, by which the scheduler knows that threads wait for the same thing.

unsigned simt_thread_id(void);
unsigned simt_group_id(unsigned dimension);
// simt_argument returns what the launch has bound at an index: so many bytes or more.
unsigned long simt_argument(unsigned index, unsigned long bytes);
void simt_barrier(int line);

// All the lanes of a wave of the given width must make these calls together.
void simt_wave_barrier(unsigned lanes, int line);
void simt_uniform(unsigned lanes, unsigned long value, int line); // the same in every lane
typedef const __private void *SimtOperand;
// These add a·b to sums, of which each lane has the part that the vendor gives it.
void simt_simdgroup(SimtOperand a, SimtOperand b, __private void *sums, int line);
void simt_wmma_rdna3(SimtOperand a, SimtOperand b, __private void *sums, int line);
void simt_wmma_rdna4(SimtOperand a, SimtOperand b, __private void *sums, int line);
void simt_xmx(unsigned lanes, SimtOperand a, SimtOperand b, __private void *sums, int line);
// simt_simdgroup_cell returns 8 * row + column for each of a lane's two elements.
unsigned simt_simdgroup_cell(unsigned lane, unsigned element);
