// Preloaded into a process, it adds offsets to the wall clock and the boot clock, and leaves the monotonic
// one alone. They are two 64-bit counts of seconds in the file CLOCK_OFFSETS, which may be changed at any
// time.
#define _GNU_SOURCE
#include <dlfcn.h>
#include <fcntl.h>
#include <stdint.h>
#include <stdlib.h>
#include <sys/mman.h>
#include <sys/syscall.h>
#include <time.h>
#include <unistd.h>

struct offsets {
    int64_t wall;
    int64_t boot;
};

static const volatile struct offsets* offsets;
static int (*real_clock_gettime)(clockid_t, struct timespec*);

// A library that asks the time before this has run gets the true one.
__attribute__((constructor)) static void set_up(void) {
    real_clock_gettime = dlsym(RTLD_NEXT, "clock_gettime");
    const int file = open(getenv("CLOCK_OFFSETS"), O_RDONLY);
    offsets = mmap(NULL, sizeof *offsets, PROT_READ, MAP_SHARED, file, 0);
    if (offsets == MAP_FAILED) abort();
    close(file);
}

int clock_gettime(clockid_t clock, struct timespec* time) {
    if (offsets == NULL) return (int)syscall(SYS_clock_gettime, clock, time);
    const int result = real_clock_gettime(clock, time);
    if (clock == CLOCK_REALTIME || clock == CLOCK_REALTIME_COARSE) time->tv_sec += offsets->wall;
    if (clock == CLOCK_BOOTTIME) time->tv_sec += offsets->boot;
    return result;
}

time_t time(time_t* out) {
    struct timespec now;
    clock_gettime(CLOCK_REALTIME, &now);
    if (out != NULL) *out = now.tv_sec;
    return now.tv_sec;
}
