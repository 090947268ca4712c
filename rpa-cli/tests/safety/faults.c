/* Preloaded, it makes file operations fail. The file that OPERATIONS names counts them, a byte
 * each, across processes. Number FAIL_AT fails with the errno FAIL_WITH, or kills the process
 * group if that is 0. With LASTING, so do all later ones, and a full disk fails git's too.
 *
 * With OVERLAY, the store is on another file system, and the checkout's folders cannot be renamed.
 * With NETWORK, fsync is refused as by SMB, and flock works as on NFS. */
#define _GNU_SOURCE
#include <dlfcn.h>
#include <errno.h>
#include <fcntl.h>
#include <signal.h>
#include <stdarg.h>
#include <stdlib.h>
#include <string.h>
#include <sys/file.h>
#include <sys/stat.h>
#include <unistd.h>

#define REAL(name) ((long (*)())dlsym(RTLD_NEXT, #name))

enum kind { OTHER, NEEDS_ROOM, RENAME };

static int is_rpa(void) { return strcmp(program_invocation_short_name, "rpa-cli") == 0; }

static int fails(enum kind kind) {
    if (!getenv("FAIL_WITH")) return 0;
    int error = atoi(getenv("FAIL_WITH")), is_lasting = getenv("LASTING") != NULL;
    int is_git = strncmp(program_invocation_short_name, "git", 3) == 0;
    if (!is_rpa() && !(is_git && is_lasting && error == ENOSPC)) return 0;
    if ((error == ENOSPC && kind == OTHER) || (error == EXDEV && kind != RENAME)) return 0;

    int count = openat(AT_FDCWD, getenv("OPERATIONS"), O_WRONLY | O_APPEND | O_CLOEXEC);
    REAL(write)(count, ".", (size_t)1);
    long number = lseek(count, 0, SEEK_CUR), wanted = atol(getenv("FAIL_AT"));
    close(count);
    if (number < wanted || (number > wanted && !is_lasting)) return 0;
    if (error == 0) kill(0, SIGKILL);
    errno = error;
    return 1;
}

static int is_file(int descriptor) {
    struct stat found;
    return fstat(descriptor, &found) == 0 && S_ISREG(found.st_mode);
}

int open64(const char *path, int flags, ...) {
    va_list rest;
    va_start(rest, flags);
    int makes = (flags & O_CREAT) || (flags & O_TMPFILE) == O_TMPFILE;
    int mode = makes ? va_arg(rest, int) : 0;
    va_end(rest);
    return makes && fails(NEEDS_ROOM) ? -1 : openat(AT_FDCWD, path, flags, mode);
}

int open(const char *path, int flags, ...) __attribute__((alias("open64")));

int rename(const char *from, const char *to) {
    if (getenv("OVERLAY") && is_rpa() && strstr(from, "/work/") && strstr(to, "/work/")) {
        struct stat found;
        int is_stored = strstr(from, ".git/rpa/") != NULL;
        int is_lower = !is_stored && !strstr(from, ".rpa-copy") && lstat(from, &found) == 0 && S_ISDIR(found.st_mode);
        if (is_lower || is_stored != (strstr(to, ".git/rpa/") != NULL)) return errno = EXDEV, -1;
    }
    return fails(RENAME) ? -1 : REAL(rename)(from, to);
}

int fsync(int file) {
    if (getenv("NETWORK") && is_rpa()) return errno = ENOTSUP, -1;
    /* Nothing here cuts the power, so a real one would only take time. */
    return is_file(file) && fails(NEEDS_ROOM) ? -1 : 0;
}

int fdatasync(int file) { return fsync(file); }

int flock(int file, int operation) {
    int is_read_only = (fcntl(file, F_GETFL) & O_ACCMODE) == O_RDONLY;
    if (getenv("NETWORK") && (operation & LOCK_EX) && is_read_only) return errno = EBADF, -1;
    return REAL(flock)(file, operation);
}

ssize_t write(int file, const void *bytes, size_t length) {
    return is_file(file) && fails(NEEDS_ROOM) ? -1 : REAL(write)(file, bytes, length);
}

ssize_t copy_file_range(int from, off64_t *start, int to, off64_t *place, size_t length, unsigned flags) {
    return fails(NEEDS_ROOM) ? -1 : REAL(copy_file_range)(from, start, to, place, length, flags);
}

int mkdir(const char *path, mode_t mode) {
    return access(path, F_OK) != 0 && fails(NEEDS_ROOM) ? -1 : REAL(mkdir)(path, mode);
}

int symlink(const char *target, const char *path) { return fails(NEEDS_ROOM) ? -1 : REAL(symlink)(target, path); }

int linkat(int here, const char *from, int there, const char *to, int flags) {
    return fails(RENAME) ? -1 : REAL(linkat)(here, from, there, to, flags);
}

int unlink(const char *path) { return fails(OTHER) ? -1 : REAL(unlink)(path); }
int unlinkat(int folder, const char *path, int flags) { return fails(OTHER) ? -1 : REAL(unlinkat)(folder, path, flags); }
int rmdir(const char *path) { return fails(OTHER) ? -1 : REAL(rmdir)(path); }
