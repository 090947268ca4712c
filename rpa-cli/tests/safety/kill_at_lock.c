/* Preloaded, it kills the process group once lock file number KILL_AT_LOCK is made.
 * The file that LOCKS_MADE names counts them, a byte each, across processes. */
#define _GNU_SOURCE
#include <fcntl.h>
#include <signal.h>
#include <stdarg.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

int open64(const char *path, int flags, ...) {
    va_list rest;
    va_start(rest, flags);
    int has_mode = (flags & O_CREAT) || (flags & O_TMPFILE) == O_TMPFILE;
    int file = openat(AT_FDCWD, path, flags, has_mode ? va_arg(rest, int) : 0);
    va_end(rest);

    const char *extension = strrchr(path, '.');
    if (file >= 0 && (flags & O_EXCL) && extension && strcmp(extension, ".lock") == 0) {
        int count = openat(AT_FDCWD, getenv("LOCKS_MADE"), O_WRONLY | O_APPEND);
        if (write(count, ".", 1) == 1 && lseek(count, 0, SEEK_CUR) == atol(getenv("KILL_AT_LOCK")))
            kill(0, SIGKILL);
        close(count);
    }
    return file;
}

int open(const char *path, int flags, ...) __attribute__((alias("open64")));
