/* Preloaded, it holds a process's first JACK client half open: the server has accepted it, but
 * libjack has yet to map the server's memory. It prints a line there, and waits for one. */
#define _GNU_SOURCE
#include <dlfcn.h>
#include <stdio.h>
#include <string.h>
#include <sys/types.h>

int shm_open(const char *name, int flags, mode_t mode) {
    static int has_waited;
    /* Not at the registry, which is opened under a lock that the server needs too. */
    if (strstr(name, "/jack-") && !strstr(name, "registry") && !has_waited++) {
        puts("half open");
        fflush(stdout);
        getchar();
    }
    int (*real)(const char *, int, mode_t) = dlsym(RTLD_NEXT, "shm_open");
    return real(name, flags, mode);
}
