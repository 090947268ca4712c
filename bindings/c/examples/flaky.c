/* Finds the commit that made a test fail now and then, without touching the heap. */

#include <stdio.h>
#include <stdlib.h>

#include "rpa.h"

/* The history of find.c. From commit 3 on, the test fails on two runs in three. */
static const uint32_t offsets[] = {0, 0, 1, 2, 3, 4, 6, 7};
static const rpa_commit parents[] = {0, 1, 1, 3, 2, 4, 5};

static rpa_verdict test(rpa_commit commit) {
    static unsigned runs[7];
    return commit < 3 || ++runs[commit] % 3 == 0 ? RPA_GOOD : RPA_BAD;
}

static void check(rpa_error error) {
    if (error != RPA_OK) {
        fprintf(stderr, "rpa: %s\n", rpa_error_message(error));
        exit(EXIT_FAILURE);
    }
}

int main(void) {
    /* stdio would otherwise allocate a buffer. */
    setvbuf(stdout, NULL, _IONBF, 0);

    _Alignas(RPA_ALIGNMENT) unsigned char memory[2048];
    rpa_graph graph = {
        .size = sizeof graph, .commits = 7, .edges = 7, .offsets = offsets, .parents = parents};
    rpa_flaky *search = (rpa_flaky *)memory;
    rpa_flaky_options options = {.size = sizeof options, .confidence = 0.99};
    check(rpa_flaky_start(search, sizeof memory, &graph, 6, &options, NULL));
    check(rpa_flaky_add_good(search, 0));

    rpa_flaky_step step = {.size = sizeof step};
    check(rpa_flaky_next_step(search, &step));
    while (step.query != RPA_NO_COMMIT) {
        check(rpa_flaky_record(search, step.query, test(step.query)));
        check(rpa_flaky_next_step(search, &step));
    }
    if (step.status == RPA_STATUS_FOUND) {
        printf("%u is the culprit, with probability %.3f\n", step.culprit, step.confidence);
        printf("failed %u of %u runs from there on, %u of %u before\n", step.failures_after,
               step.runs_after, step.failures_before, step.runs_before);
    }

    return step.culprit == 3 ? EXIT_SUCCESS : EXIT_FAILURE;
}
