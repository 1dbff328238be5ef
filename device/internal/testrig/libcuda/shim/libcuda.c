// The emulated libcuda.so.1. It has cuda.h's names and signatures for the calls
// that the miner makes, and forwards each to the driver in the directory above.
// That is a process of its own, since two Go runtimes cannot share one.
#include <cuda.h>
#include <errno.h>
#include <pthread.h>
#include <spawn.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/socket.h>
#include <unistd.h>

extern char **environ;

// thread.go describes the conversation.
typedef struct { char name[40]; uint64_t arguments[11]; } call;
typedef struct { uint64_t verb, address, size; } order;
enum { RETURN, READ, WRITE, MEASURE, MAP, UNMAP, CRASH };

static int control;           // takes each thread's socket to the driver, which ends when it closes
static pthread_key_t sockets; // the thread's own, plus one

static void crash(void) { *(volatile char *)8 = 0; }

static void require(int holds, const char *what) {
	if (holds) return;
	fprintf(stderr, "emulated CUDA: %s\n", what);
	_exit(125);
}

static void hang_up(void *socket) { close((intptr_t)socket - 1); }

static void start_driver(void) {
	char *program = getenv("EMULATED_CUDA_PROGRAM");
	int pair[2];
	pid_t pid;
	posix_spawn_file_actions_t files;
	require(program && !socketpair(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC, 0, pair) &&
	            !posix_spawn_file_actions_init(&files) &&
	            !posix_spawn_file_actions_adddup2(&files, pair[1], STDIN_FILENO) &&
	            !posix_spawn_file_actions_adddup2(&files, STDERR_FILENO, STDOUT_FILENO) &&
	            !posix_spawn(&pid, program, &files, NULL, (char *[]){program, NULL}, environ) &&
	            !pthread_key_create(&sockets, hang_up),
	        "the driver does not start; run the command through scripts/emulate-cuda");
	posix_spawn_file_actions_destroy(&files);
	close(pair[1]);
	control = pair[0];
}

static int own_socket(void) {
	static pthread_once_t once = PTHREAD_ONCE_INIT;
	pthread_once(&once, start_driver);
	intptr_t known = (intptr_t)pthread_getspecific(sockets);
	if (known) return known - 1;

	int pair[2];
	require(!socketpair(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC, 0, pair), "no socket for a thread");
	union { struct cmsghdr header; char room[CMSG_SPACE(sizeof(int))]; } rights = {
		{.cmsg_len = CMSG_LEN(sizeof(int)), .cmsg_level = SOL_SOCKET, .cmsg_type = SCM_RIGHTS}};
	memcpy(CMSG_DATA(&rights.header), &pair[1], sizeof(int));
	struct msghdr message = {
		.msg_iov = &(struct iovec){"", 1}, .msg_iovlen = 1, .msg_control = &rights, .msg_controllen = sizeof rights};
	while (sendmsg(control, &message, MSG_NOSIGNAL) < 0) require(errno == EINTR, "the driver has ended");
	close(pair[1]);
	pthread_setspecific(sockets, (void *)(intptr_t)(pair[0] + 1));
	return pair[0];
}

// A bad pointer ends the process here, as it would in NVIDIA's library.
static void transfer(int socket, int outwards, void *data, size_t size) {
	for (size_t done = 0; done < size;) {
		char *rest = (char *)data + done;
		ssize_t n = outwards ? send(socket, rest, size - done, MSG_NOSIGNAL) : recv(socket, rest, size - done, 0);
		if (n < 0 && errno == EINTR) continue;
		if (n < 0 && errno == EFAULT) crash();
		require(n > 0, "the driver has ended");
		done += n;
	}
}

static void answer(int socket, uint64_t word) { transfer(socket, 1, &word, sizeof word); }

static CUresult forward(const char *name, call c) {
	int socket = own_socket();
	snprintf(c.name, sizeof c.name, "%s", name);
	transfer(socket, 1, &c, sizeof c);
	for (;;) {
		order o;
		transfer(socket, 0, &o, sizeof o);
		void *memory = (void *)o.address;
		switch (o.verb) {
		case RETURN: return o.size;
		case READ: transfer(socket, 1, memory, o.size); break;
		case WRITE: transfer(socket, 0, memory, o.size); break;
		case MEASURE: answer(socket, strlen(memory)); break;
		case MAP:
			memory = mmap(NULL, o.size, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
			answer(socket, memory == MAP_FAILED ? 0 : (uintptr_t)memset(memory, 0xa5, o.size));
			break;
		case UNMAP: munmap(memory, o.size); break;
		case CRASH: crash();
		}
	}
}

// cuda.h itself adds the _v2 to the names that have one.
#define FORWARD(...) { return forward(__func__, (call){.arguments = {__VA_ARGS__}}); }
#define P(pointer) ((uintptr_t)(pointer))

CUresult cuInit(unsigned flags) FORWARD(flags)
CUresult cuDriverGetVersion(int *version) FORWARD(P(version))
CUresult cuGetErrorName(CUresult error, const char **name) FORWARD(error, P(name))

CUresult cuDeviceGetCount(int *count) FORWARD(P(count))
CUresult cuDeviceGet(CUdevice *device, int ordinal) FORWARD(P(device), ordinal)
CUresult cuDeviceGetName(char *name, int room, CUdevice device) FORWARD(P(name), room, device)
CUresult cuDeviceGetPCIBusId(char *id, int room, CUdevice device) FORWARD(P(id), room, device)
CUresult cuDeviceGetAttribute(int *value, CUdevice_attribute which, CUdevice device) FORWARD(P(value), which, device)
CUresult cuDeviceTotalMem(size_t *bytes, CUdevice device) FORWARD(P(bytes), device)

CUresult cuDevicePrimaryCtxSetFlags(CUdevice device, unsigned flags) FORWARD(device, flags)
CUresult cuDevicePrimaryCtxRetain(CUcontext *context, CUdevice device) FORWARD(P(context), device)
CUresult cuDevicePrimaryCtxRelease(CUdevice device) FORWARD(device)
CUresult cuCtxSetCurrent(CUcontext context) FORWARD(P(context))
CUresult cuCtxSynchronize(void) FORWARD(0)

CUresult cuModuleLoadDataEx(CUmodule *module, const void *image, unsigned count, CUjit_option *options, void **values)
	FORWARD(P(module), P(image), count, P(options), P(values))
CUresult cuModuleGetFunction(CUfunction *function, CUmodule module, const char *name) FORWARD(P(function), P(module), P(name))
CUresult cuModuleUnload(CUmodule module) FORWARD(P(module))
CUresult cuFuncSetAttribute(CUfunction function, CUfunction_attribute which, int value) FORWARD(P(function), which, value)
CUresult cuLaunchKernel(CUfunction function, unsigned grid_x, unsigned grid_y, unsigned grid_z, unsigned block_x,
                        unsigned block_y, unsigned block_z, unsigned shared, CUstream stream, void **params, void **extra)
	FORWARD(P(function), grid_x, grid_y, grid_z, block_x, block_y, block_z, shared, P(stream), P(params), P(extra))

CUresult cuMemGetInfo(size_t *available, size_t *total) FORWARD(P(available), P(total))
CUresult cuMemAlloc(CUdeviceptr *address, size_t size) FORWARD(P(address), size)
CUresult cuMemFree(CUdeviceptr address) FORWARD(address)
CUresult cuMemAllocHost(void **host, size_t size) FORWARD(P(host), size)
CUresult cuMemFreeHost(void *host) FORWARD(P(host))
CUresult cuMemcpyHtoDAsync(CUdeviceptr dst, const void *src, size_t size, CUstream stream) FORWARD(dst, P(src), size, P(stream))
CUresult cuMemcpyDtoHAsync(void *dst, CUdeviceptr src, size_t size, CUstream stream) FORWARD(P(dst), src, size, P(stream))
CUresult cuMemsetD32Async(CUdeviceptr dst, unsigned value, size_t words, CUstream stream) FORWARD(dst, value, words, P(stream))

CUresult cuStreamCreate(CUstream *stream, unsigned flags) FORWARD(P(stream), flags)
CUresult cuStreamWaitEvent(CUstream stream, CUevent event, unsigned flags) FORWARD(P(stream), P(event), flags)
CUresult cuStreamDestroy(CUstream stream) FORWARD(P(stream))
CUresult cuEventCreate(CUevent *event, unsigned flags) FORWARD(P(event), flags)
CUresult cuEventRecord(CUevent event, CUstream stream) FORWARD(P(event), P(stream))
CUresult cuEventSynchronize(CUevent event) FORWARD(P(event))
CUresult cuEventDestroy(CUevent event) FORWARD(P(event))
