/* The program that the tests give rpa to run. It fails where the file `bug` exists. */
#include <windows.h>

#include <stdio.h>
#include <string.h>

static int exists(const char *path) {
    return GetFileAttributesA(path) != INVALID_FILE_ATTRIBUTES;
}

/* Makes the file `mark`, and goes on until the test deletes it. */
static void wait_at(const char *mark) {
    fclose(fopen(mark, "w"));
    while (exists(mark)) Sleep(20);
}

static HANDLE start(const char *job, const char *mark) {
    char line[2048];
    STARTUPINFOA startup = {.cb = sizeof startup};
    PROCESS_INFORMATION started;
    snprintf(line, sizeof line, "probe.exe %s \"%s\"", job, mark);
    if (!CreateProcessA(NULL, line, NULL, NULL, FALSE, 0, NULL, NULL, &startup, &started)) exit(99);
    return started.hProcess;
}

/* The grandchild's parent ends at once, so no walk down from this process would find it. */
static void leave_orphan(const char *mark) {
    WaitForSingleObject(start("parent", mark), INFINITE);
    while (!exists(mark)) Sleep(20);
}

int main(int count, char **words) {
    const char *job = count > 1 ? words[1] : "";
    if (strstr(words[0], "pwsh") || strstr(words[0], "\\sh.exe") || !strcmp(job, "arguments")) {
        FILE *list = fopen("arguments", "wb");
        for (int index = 1; index < count; index++) fprintf(list, "%s\n", words[index]);
        fclose(list);
    } else if (!strcmp(job, "crash") && exists("bug")) {
        *(volatile int *)0 = 0;
    } else if (!strcmp(job, "exit") && exists("bug")) {
        return atoi(words[2]);
    } else if (!strcmp(job, "parent")) {
        start("wait", words[2]);
    } else if (!strcmp(job, "wait")) {
        wait_at(words[2]);
    } else if (!strcmp(job, "hold")) {
        HANDLE file = CreateFileA(words[3], GENERIC_READ, FILE_SHARE_READ, NULL, OPEN_EXISTING, 0, NULL);
        if (file == INVALID_HANDLE_VALUE) return 99;
        wait_at(words[2]);
    } else if (!strcmp(job, "leave") && !exists(words[2])) {
        leave_orphan(words[2]);
    } else if (!strcmp(job, "hang") && exists("..\\hangs") && !exists("newest")) {
        leave_orphan(words[2]);
        wait_at(words[2]);
    }
    return exists("bug");
}
